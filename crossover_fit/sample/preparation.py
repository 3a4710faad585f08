"""Whatever a user passes as spectra, checked and put into the one form that the fits use."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..chains.chain import Chain
from ..chains.order import interleaved_replicas
from ..fermions import Fermions, fermion_kind
from ..laws import HEAVIEST, MAX_NU, TablePaths, default_nu, own_nus, unperturbed_laws
from ..numeric import Array, Integers, python_scalar
from ..parameters import checked_sea
from ..reading import ORDER, as_spectra
from ..remarks import check, fault, note, warning
from ..spectra import Spectra
from ..theory import CLASSES, Symmetry, symmetry_class
from ..wording import counted, format_nu, format_theory, numbers, option
from .copies import reduce_groups
from .kramers import doubled, with_partners
from .sample import Sample

MIN_CONFIGS = 12
ZERO = 1e-6  # of a typical low level. Only chGOE has true levels below it
_ROUNDED_TO_ZERO = 2e-4  # in units of Δ: a level that a file with few digits may list as 0
_NU = option("nu")


class TheoryOptions(NamedTuple):
    """What the user says of the theory, as `fit_rho` describes it. None leaves it to the spectra."""

    ensemble: str | None = None
    sea_masses: Any = None
    nu: Any = None
    table: TablePaths = None
    fermions: str | None = None


def prepare(
    spectra: Any,
    stated: TheoryOptions,
    *,
    unperturbed: bool = False,
    ragged: bool = False,
    like: Sample | None = None,
) -> Sample:
    """Check `spectra`, and raise ValueError with the cause if they cannot be fitted.

    `unperturbed` spectra may list each Kramers pair once, and `ragged` ones may have rows of different
    lengths. `like` is the sample that gave Δ, which has the same theory.
    """
    record = as_spectra(spectra, ragged=ragged)
    symmetry, masses = _class_and_sea(stated, record, like)
    values, remarks = _enough(record), list(record.remarks)
    fermions = _fermions(stated, record, like)
    if fermions.hermitian and record.fermions is None and record.from_reader:
        remarks.append(check("the reader was not told of these fermions, so it may have left the mass in λ"))
    feels_topology = fermions.name is not None and fermions.anomaly
    sample = Sample(
        Chain(values, record.configs, _numbered(record.streams)),
        _nu_of_each(record, stated, symmetry),
        symmetry,
        fermions,
        sea_masses=masses,
        sea=masses,
        table=stated.table,
        class_is_assumed=stated.ensemble is None and record.ensemble is None and like is None,
        nu_is_assumed=feels_topology and stated.nu is None and record.nu is None,
        source=record.description,
        remarks=tuple(remarks),
    )
    if record.higher_levels is not None:
        sample = replace(sample, all_values=np.sort(np.hstack([values, record.higher_levels]), axis=1))
    if sample.fermions.copies > 1:
        sample = _with_groups_reduced(sample, record, stated, like, unperturbed)
    else:
        sample = _without_zero_modes(sample)
        sample = with_partners(sample) if unperturbed else sample
    sample = _with_replicas(sample)
    return _without_heavy_flavours(sample) if like is None else replace(sample, sea=like.sea)


def within_laws(sample: Sample) -> Sample:
    """The rows whose ν has laws. Each sector follows its own laws, so leaving one out biases nothing."""
    beyond = np.flatnonzero(sample.nu > MAX_NU)
    if not len(beyond):
        return sample
    text = (
        f"ν = {sample.nu[beyond].min()} or more, in {sample.chain.format_rows(beyond)}, is beyond the laws, "
        f"which go up to {MAX_NU}."
    )
    advice = f"Check the charges. The mode number takes any ν: {option('method', 'modes')}."
    if len(sample) - len(beyond) < max(MIN_CONFIGS, len(beyond)):
        raise ValueError(f"{text} {advice}")
    left_out = warning("beyond the laws", text, f"Those rows are left out. {advice}")
    return sample.subset(np.flatnonzero(sample.nu <= MAX_NU)).with_remarks(left_out)


def _class_and_sea(
    stated: TheoryOptions, record: Spectra, like: Sample | None
) -> tuple[Symmetry, tuple[float, ...]]:
    """As the user, the spectra and `like` state them, which must agree."""
    known = [("the fit that gave Δ", like.symmetry, like.sea_masses)] if like is not None else []
    if record.ensemble is not None:
        known.append(("the run", symmetry_class(record.ensemble), checked_sea(record.sea_masses)))
    _, usual_class, usual_sea = known[0] if known else ("", CLASSES[0], ())
    symmetry = usual_class if stated.ensemble is None else symmetry_class(python_scalar(stated.ensemble))
    masses = usual_sea if stated.sea_masses is None else checked_sea(stated.sea_masses)
    for source, its_class, its_sea in known:
        if (its_class, its_sea) != (symmetry, masses):
            raise ValueError(
                f"the theory is given as {format_theory(symmetry.name, masses)}, but that of {source} is "
                f"{format_theory(its_class.name, its_sea)}; leave out {option('ensemble')} and "
                f"{option('sea_masses')}."
            )
    return symmetry, masses


def _fermions(stated: TheoryOptions, record: Spectra, like: Sample | None) -> Fermions:
    """As the user, the spectra and `like` state them, which must agree."""
    kinds = [fermion_kind(stated.fermions), fermion_kind(record.fermions), *([like.fermions] if like else [])]
    kind = next((one for one in kinds if one.name), kinds[0])
    if any(one.name not in (None, kind.name) for one in kinds) or (
        like and like.fermions.copies != kind.copies
    ):
        raise ValueError(
            f"the reader, the fits and every set of spectra must have the same {option('fermions')}; they "
            f"have {' and '.join(dict.fromkeys(repr(one.name) for one in kinds))}."
        )
    if kind.copies > 1 and record.fermions is None and record.from_reader and np.any(record.nu):
        raise ValueError(
            "the reader must know of the copies to count zero modes; give it "
            f"{option('fermions', kind.name)} too."
        )
    return kind


def _with_groups_reduced(
    sample: Sample, record: Spectra, stated: TheoryOptions, like: Sample | None, unperturbed: bool
) -> Sample:
    """One level for each group of copies. Without a twist, Kramers partners belong to one group."""
    copies, nu = sample.fermions.copies, sample.nu
    values = sample.values if sample.all_values is None else sample.all_values
    set_aside = 0 if record.set_aside is None else record.set_aside
    if stated.nu is None and record.nu is None:
        at_zero = set_aside + (values <= ZERO * np.median(sample.values[:, -1])).sum(axis=1)
        nu = like.nu if like and len(like) == len(sample) else -(-2 * at_zero // copies)
    partners = sample.symmetry.multiplicity if unperturbed else 1
    would_be_zeros = nu * (copies // 2) - set_aside
    groups = reduce_groups(values, would_be_zeros, copies * partners)
    return replace(
        sample.with_values(doubled(groups.levels) if partners == 2 else groups.levels),
        nu=nu,
        all_values=values,
        would_be_zeros=np.maximum(would_be_zeros, 0),
        copy_spread=groups.spread,
        misgrouped=groups.misgrouped,
    )


def _without_heavy_flavours(sample: Sample) -> Sample:
    if not sample.sea:
        return sample
    delta = sample.chain.unit * sample.quenched_delta(sample.levels)
    light = tuple(mass for mass in sample.sea if mass <= HEAVIEST * delta)
    if light == sample.sea:
        return sample
    sample = replace(sample, sea=light)
    text = (
        f"Left out {counted(len(sample.sea_masses) - len(light), 'sea flavour')} above m/Δ = "
        f"{HEAVIEST:g}. That may raise Δ by {sample.stretch_by_heavy_flavours(delta):.2%}, which is in its "
        "systematic error."
    )
    return sample.with_remarks(note(text))


def _with_replicas(sample: Sample) -> Sample:
    """Unlabelled replicas that take turns become streams, without which the errors would be too small."""
    chain = sample.chain
    if chain.streams is not None or chain.repeats.in_stretches > 0.1:
        return sample
    order = np.argsort(chain.keys(with_streams=False)) if chain.numbered else np.arange(len(chain))
    if (count := interleaved_replicas(sample.delta_history[order])) == 1:
        return sample
    streams = np.empty(len(chain), np.int64)
    streams[order] = np.arange(len(chain)) % count
    text = f"the rows look like {count} replicas that take turns, and are taken as such; label their streams"
    return replace(sample, chain=replace(chain, streams=streams)).with_remarks(check(text, "replicas"))


def _numbered(streams: Any) -> Integers | None:
    is_text = streams is not None and streams.dtype.kind == "U"
    return np.unique(streams, return_inverse=True)[1] if is_text else streams


def _enough(record: Spectra) -> Array:
    n, levels = record.shape
    if n < MIN_CONFIGS:
        hint = f" Is the array transposed? {ORDER}" if levels >= MIN_CONFIGS else ""
        hint = f" This was read:\n{record}" if record.description else hint
        raise ValueError(
            f"too few configurations: {n}. A fit needs {MIN_CONFIGS}, and better hundreds.{hint}"
        )
    return record.values


def _without_zero_modes(sample: Sample) -> Sample:
    values = sample.values
    typical = np.median(values[:, :8][:, -1])
    if not typical > 0:
        raise ValueError(
            f"most of the lowest eigenvalues are 0; remove the zero modes, and give their number as {_NU}."
        )
    if values.max() / 1e30 > typical:
        row = values[:, -1].argmax()
        raise ValueError(
            f"row {row} has the value {values[row, -1]:g}, which cannot be an eigenvalue; remove that row."
        )
    if values[:, 0].min() > ZERO * typical:
        return sample
    zeros = (values <= ZERO * typical).sum(axis=1)
    by_chance = len(values) * float(unperturbed_laws(sample.symmetry, 0).cdf(np.array(_ROUNDED_TO_ZERO))[0])
    if zeros.max() == 1 and scipy.special.pdtrc(zeros.sum() - 1, by_chance) > 0.01:
        return sample
    kept = values.shape[1] - zeros.max()
    where = "every row" if zeros.all() else numbers("row", np.flatnonzero(zeros))
    text = f"Zero modes were left in: up to {zeros.max()} in {where}."
    advice = f"Remove them and give their number as {_NU}; read_spectra does both."
    if kept < 2:
        raise ValueError(f"too few levels above zero. {text} {advice}")
    levels = np.take_along_axis(values, zeros[:, None] + np.arange(kept), axis=1)
    return sample.with_values(levels).with_remarks(fault("input", text, f"{advice} This fit skips them."))


def _nu_of_each(record: Spectra, stated: TheoryOptions, symmetry: Symmetry) -> Integers:
    n, nu = len(record), stated.nu
    if nu is None:
        nu = default_nu(stated.table, symmetry) if record.nu is None else record.nu
    given = np.asarray(nu)
    if given.shape not in ((), (n,)):
        raise ValueError(
            f"{_NU} must be one number, or one for each of the {n} configurations; got {given.size}."
        )
    if given.dtype.kind not in "fiu" or not ((given >= 0) & (given < 1e6) & (given == np.round(given))).all():
        got = f"; got {nu!r}" if given.ndim == 0 else ""
        raise ValueError(f"{_NU} counts zero modes, so it must be whole and not negative{got}.")
    nus = np.broadcast_to(given, n).astype(np.int64)
    if record.nu is not None and (differs := nus != record.nu).any():
        row = int(differs.argmax())
        raise ValueError(
            f"{_NU} is {nus[row]}, but row {row} was read with {counted(int(record.nu[row]), 'zero mode')}. "
            "Leave it out to use the counts. If they are levels that were rounded to 0, the file needs more "
            f"digits; if they are small levels, state the reader's {option('zero_below')}."
        )
    if (own := own_nus(stated.table, symmetry)) and own.isdisjoint(asked := np.unique(nus).tolist()):
        raise ValueError(
            f"the table is for {format_nu(sorted(own))}, but the spectra have {format_nu(asked)}; give the "
            "table of their ν, or leave the table out."
        )
    return nus
