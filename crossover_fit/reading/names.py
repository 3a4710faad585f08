"""What the name of a column, an array, a dimension or a file says about its content."""

import os
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..numeric import Integers
from .records import Remarks

DIGITS = re.compile(r"[0-9]+")

_COUNTER = r"(id|no|nr|num|number|idx|index)?"
_ROLES = {
    "config": re.compile(rf"[in]?(conf(ig(uration)?)?|cfg|cnfg|traj(ector(y|ie))?|sweep)s?{_COUNTER}"),
    "level": re.compile(rf"(levels?|modes?|k|eig(en)?(value)?(?=.)){_COUNTER}"),
    "stream": re.compile(rf"(stream|chain|rep(lic(a|um))?)s?{_COUNTER}"),
    "charge": re.compile(r"q(top|topo|l|clov|clover|flow|index)?|top(o|ology|ological)?(q|charge)?|nu|ν"),
    # What sets one ensemble or operator apart from another.
    "parameter": re.compile(r"beta|β|a?m(ass|q|sea|val)?|(sea|quark)mass|kappa|κ|twist|phi|φ|mu|μ|rho|ρ"),
}
_EIGENVALUE = re.compile(r"lam|λ|eig(?!ht|(en)?vec)|^ev(?!ec)|^val|^level|^mode")
_WEIGHT = re.compile(r"(?<!un)(?<!unre)weight(?!ed)|^(log|ln)?(rw|wgt|rewt)")
_FOREIGN = re.compile(
    r"plaq|polyakov|res(id|$)|err|sigma|chiral|time|action|charge|accept|^(im|beta|twist|phi|mass|q)"
)
_REPLICA_TAG = re.compile(
    r"(?i)(?<![a-z])(?:(?:r|rep|replica|replicum|stream|chain)[_-]?[0-9]{1,9}|(?:replica|stream|chain)[_-]?[a-z](?![a-z]))"
)
_SUFFIX = re.compile(r"\.([0-9]+)(\.gz|\.bz2|\.xz)?$")


def stem(name: str) -> str:
    """A name's letters, in lower case: "Traj_No." gives "trajno"."""
    return re.sub(r"[\W\d_]", "", name.lower())


def role_of(name: str) -> str | None:
    """One of config, level, stream, charge (the topological one) and parameter; or None."""
    letters = "" if "=" in name else stem(name)  # "beta=1.0" belongs to a title
    role = next((role for role, pattern in _ROLES.items() if pattern.fullmatch(letters)), None)
    return None if role == "parameter" and re.search(r"[1-9]", name) else role  # mu1, mu2 may be levels


def is_eigenvalue(name: str) -> bool:
    return bool(_EIGENVALUE.search(stem(name)))


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.search(stem(name)))


def is_part(name: str, part: str = "re(al)?|im(ag(inary)?)?") -> bool:
    """Whether this names the real or the imaginary part of an eigenvalue."""
    return bool(re.search(rf"(?i)(?<![a-z])({part})(?:lam|ev|eig|z|(?![a-z]))", name))


def is_imaginary(name: str) -> bool:
    return is_part(name, "im(ag(inary)?)?")


def is_foreign(name: str) -> bool:
    """Whether this names something that people keep beside their eigenvalues, such as the plaquette."""
    is_label = role_of(name) in ("charge", "parameter") and name.isalpha()
    return is_label or is_weight(name) or bool(_FOREIGN.search(stem(name)))


def check_weights(names: Iterable[str], remarks: Remarks) -> None:
    """Say so if any of these columns or arrays is named like a reweighting factor."""
    if name := next(filter(is_weight, names), None):
        remarks.check(f"{name[:40]!r} looks like reweighting factors, which are not applied")


def config_numbers(names: Sequence[str]) -> Integers | None:
    """Configuration numbers from names: the number that varies most, or else a numeric suffix."""
    for tag in replica_tags(names):
        names = [name.replace(part, "", 1) for name, part in zip(names, tag, strict=True)]
    numbers = fields(names) or fields([os.path.basename(name) for name in names])  # noqa: PTH119
    most = max((len(set(field)) for field in numbers), default=0)
    varying = {field for field in numbers if len(set(field)) == most > 1}
    found = varying.pop() if len(varying) == 1 else [m[1] for name in names if (m := _SUFFIX.search(name))]
    if len(found) < len(names) or max(map(len, found)) > 18:
        return None
    return np.array([int(number) for number in found], dtype=np.int64)


def stream_numbers(labels: Sequence[str]) -> Integers:
    """A number for each label: its own, as in r2, so that it holds across data sets; or else its rank."""
    distinct, ranks = np.unique(labels, return_inverse=True)
    for field in fields(distinct.tolist()):
        if max(map(len, field)) < 7 and len(set(map(int, field))) == len(distinct):
            return np.array(list(map(int, field)), dtype=np.int64)[ranks]
    return ranks.astype(np.int64)


def fields(names: Sequence[str], pattern: re.Pattern[str] = DIGITS) -> list[tuple[str, ...]]:
    """The first match in each name, the second, and so on; nothing unless all have equally many."""
    found = [pattern.findall(name) for name in names]
    return list(zip(*found, strict=True)) if len(set(map(len, found))) == 1 else []


def replica_tags(names: Sequence[str]) -> list[tuple[str, ...]]:
    """The parts that call each name a replica, such as r0 and r1, where they differ between the names."""
    return [tags for tags in fields(names, _REPLICA_TAG) if len(set(tags)) > 1]
