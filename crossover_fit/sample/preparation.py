"""Whatever a user passes as spectra, put into the one form that the fits use."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..chains.chain import Chain
from ..chains.pairing import UNMATCHED, correlation, match
from ..laws import HEAVIEST, MAX_NU, TablePaths, default_nu, own_nus, unperturbed_laws
from ..numeric import Array, Integers
from ..parameters import Theory, agreed
from ..reading import ORDER, as_spectra
from ..remarks import check, fault, note, warning
from ..spectra import Spectra
from ..wording import counted, format_nu, numbers, option
from .copies import with_groups_reduced, with_partners
from .sample import Sample

MIN_CONFIGS = 12
ZERO = 1e-6  # of a typical low level. Only chGOE has true levels below it
_ROUNDED_TO_ZERO = 2e-4  # in units of Δ: a level that a file with few digits may list as 0
_CLEARLY = 3.0  # standard deviations, by which signed weights must add up to more than 0
_UNKNOWN = -1  # in place of a row's ν
_NU = option("nu")


def prepare(
    spectra: Any,
    stated: Theory,
    nu: Any = None,
    table: TablePaths = None,
    *,
    unperturbed: bool = False,
    ragged: bool = False,
    like: Sample | None = None,
    paired: bool | None = None,
) -> Sample:
    """Attach the theory to `spectra`, or raise ValueError with the cause if they cannot be fitted.

    `unperturbed` spectra may list each Kramers pair once, and `ragged` ones may have rows of different
    lengths. `like` is the sample that gave Δ, whose theory holds here too; and unless `paired` is False,
    so do the ν and the weights of its configurations.
    """
    record = as_spectra(spectra, ragged=ragged)
    _check_enough(record)
    theory = _theory_of(record, stated, like)
    chain = Chain(record.values, record.configs, record.streams, _checked_weights(record.weights))
    nus = _nu_of_each(record, theory, nu, table, like, chain, paired)
    is_stated = nu is not None or record.nu is not None or (like is not None and not like.nu_is_assumed)
    sample = Sample(
        chain,
        np.maximum(nus, 0),
        theory,
        theory.masses,
        table,
        nu_is_assumed=theory.fermions is not None and theory.kind.anomaly and not is_stated,
        mass=_removed_mass(record, theory),
        thresholds=record.thresholds,
        source=record.description,
        remarks=record.remarks,
    )
    if record.thresholds is not None:
        if not unperturbed:
            raise ValueError("mode numbers give Δ alone; ρ needs the eigenvalues themselves.")
        return sample
    if sample.fermions.hermitian and record.fermions is None and record.from_reader:
        text = "the reader was not told of these fermions, so it may have left the mass in λ"
        sample = sample.with_remarks(check(text, "mass"))
    if record.higher_levels is not None:
        sample = replace(sample, all_values=np.sort(np.hstack([record.values, record.higher_levels]), axis=1))
    if sample.fermions.copies > 1:
        set_aside = 0 if record.set_aside is None else record.set_aside
        sample = with_groups_reduced(sample, set_aside, sample.symmetry.multiplicity if unperturbed else 1)
    else:
        sample = _without_zero_modes(sample)
        sample = with_partners(sample) if unperturbed else sample
    if like is None:
        return _without_heavy_flavours(sample)
    sample = replace(sample, sea=like.sea)
    if like.chain.weights is not None or chain.weights is not None:
        weights = _weights_beside(like.chain.whole, replace(sample.chain, weights=record.weights), paired)
        sample = replace(sample, chain=replace(sample.chain, weights=weights))
    text = f"The fit that gave Δ has no ν for {chain.format_rows(np.flatnonzero(nus == _UNKNOWN))}."
    return _without_rows(sample, nus == _UNKNOWN, "nu unknown", text, f"Give {_NU}.")


def within_laws(sample: Sample) -> Sample:
    """The rows whose ν has laws. Each sector follows its own laws, so leaving one out biases nothing."""
    if not (beyond := sample.nu > MAX_NU).any():
        return sample
    text = (
        f"ν = {sample.nu[beyond].min()} or more, in {sample.chain.format_rows(np.flatnonzero(beyond))}, is "
        f"beyond the laws, which go up to {MAX_NU}."
    )
    advice = f"Check the charges. The mode number takes any ν: {option('method', 'modes')}."
    return _without_rows(sample, beyond, "beyond the laws", text, advice)


def _without_rows(sample: Sample, unfit: Any, code: str, text: str, advice: str) -> Sample:
    """With a warning if a few rows are `unfit`, and an error if most are."""
    if not unfit.any():
        return sample
    if (~unfit).sum() < max(MIN_CONFIGS, unfit.sum()):
        raise ValueError(f"{text} {advice}")
    left_out = warning(code, text, f"Those rows are left out. {advice}")
    return sample.subset(np.flatnonzero(~unfit)).with_remarks(left_out)


def _check_enough(record: Spectra) -> None:
    n, levels = record.shape
    if n < MIN_CONFIGS:
        hint = f" Is the array transposed? {ORDER}" if levels >= MIN_CONFIGS else ""
        hint = f" This was read:\n{record}" if record.description else hint
        raise ValueError(
            f"too few configurations: {n}. A fit needs {MIN_CONFIGS}, and better hundreds.{hint}"
        )


def _theory_of(record: Spectra, stated: Theory, like: Sample | None) -> Theory:
    earlier = {"the fit that gave Δ": like.theory.settled()} if like else {}
    theory = agreed(earlier | {"the spectra": record.theory, "this fit": stated})
    the_same = f"the same {option('fermions')} and {option('copies')}"
    if like and like.fermions.copies != theory.kind.copies:
        raise ValueError(f"the fit that gave Δ must have {the_same}.")
    has_counted = record.from_reader and record.thresholds is None and np.any(record.nu)
    if has_counted and (theory.kind.copies > 1) != (record.theory.kind.copies > 1):
        raise ValueError(f"the reader must know of the copies to count zero modes; give it {the_same}.")
    return theory


def _removed_mass(record: Spectra, theory: Theory) -> float:
    """Whoever has removed a mass without the reader has presumably removed that of the lightest quarks."""
    if not theory.kind.hermitian:
        return 0.0
    return min(theory.masses, default=0.0) if record.mass is None else abs(record.mass)


def _checked_weights(weights: Array | None) -> Array | None:
    """Equal weights are none at all."""
    if weights is None:
        return None
    scaled = weights / (np.abs(weights).max() or 1.0)
    if not scaled.sum() > _CLEARLY * math.sqrt(2 * (np.minimum(scaled, 0.0) ** 2).sum()):
        raise ValueError(
            f"the sum of the {option('weights')} is not clearly positive: it is {weights.sum():.3g}, with "
            f"{(weights < 0).sum()} of {len(weights)} negative. Check them, or add configurations."
        )
    return None if (weights == weights[0]).all() else weights


def _weights_beside(unperturbed: Chain, chain: Chain, paired: bool | None) -> Array | None:
    """Weights belong to the configurations, so twisted spectra have those of the same unperturbed ones."""
    found, name = match(unperturbed, chain, paired), option("weights")
    if not (found and (paired or correlation(unperturbed, chain, found))):  # equal numbers prove nothing
        found = UNMATCHED
    if unperturbed.weights is None or (chain.weights is None and len(found.second) < len(chain)):
        raise ValueError(f"only some sets of spectra have {name}; give them to every set.")
    if chain.weights is None:
        return unperturbed.weights[found.first[np.argsort(found.second)]]
    if len(found.first):
        ours, theirs = chain.weights[found.second], unperturbed.weights[found.first]
        if not np.allclose(ours / np.abs(ours).max(), theirs / np.abs(theirs).max(), rtol=0, atol=1e-2):
            raise ValueError(f"the sets share configurations, but give them different {name}; check both.")
    return _checked_weights(chain.weights)


def _nu_of_each(
    record: Spectra,
    theory: Theory,
    nu: Any,
    table: TablePaths,
    like: Sample | None,
    chain: Chain,
    paired: bool | None,
) -> Integers:
    """As stated; or as read; or as in the fit that gave Δ; or that of the copies at zero, or of the table."""
    if nu is not None:
        nus = _checked_nu(nu, record)
    elif record.nu is not None:
        nus = record.nu
    elif like:
        return _nu_of_partners(like, chain, paired)
    elif (copies := theory.kind.copies) > 1 and record.thresholds is None:
        at_zero = (record.values <= ZERO * np.median(record.values[:, -1])).sum(axis=1)
        nus = -(-2 * (at_zero + (0 if record.set_aside is None else record.set_aside)) // copies)
    else:
        nus = np.full(len(record), default_nu(table, theory.symmetry))
    if (own := own_nus(table, theory.symmetry)) and own.isdisjoint(asked := np.unique(nus).tolist()):
        raise ValueError(
            f"the table is for {format_nu(sorted(own))}, but the spectra have {format_nu(asked)}; give the "
            "table of their ν, or leave the table out."
        )
    return nus


def _nu_of_partners(like: Sample, chain: Chain, paired: bool | None) -> Integers:
    """A twist keeps a configuration's zero modes."""
    if len(like.sectors) == 1 and like.chain.origin is None:
        return np.full(len(chain), like.nu[0])
    found = None
    with suppress(ValueError):
        found = match(like.chain.whole, chain, paired=paired is not False)
    if found is None:
        text = "the fit that gave Δ has several sectors, and its rows cannot be paired with these"
        raise ValueError(f"{text}; give {_NU}, or the configuration numbers of both sets.")
    theirs, ours = np.full(len(like.chain.whole), _UNKNOWN), np.full(len(chain), _UNKNOWN)
    theirs[like.chain.origin[1] if like.chain.origin else slice(None)] = like.nu
    ours[found.second] = theirs[found.first]
    return ours


def _checked_nu(nu: Any, record: Spectra) -> Integers:
    record.check_order("nu", nu)
    given, n = np.asarray(nu), len(record)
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
    return nus


def _without_heavy_flavours(sample: Sample) -> Sample:
    if not sample.sea:
        return sample
    delta = sample.chain.unit * sample.quenched_delta(sample.levels)
    light = tuple(mass for mass in sample.sea if mass <= HEAVIEST * delta)
    if not (heavy := len(sample.sea) - len(light)):
        return sample
    sample = replace(sample, sea=light)
    text = (
        f"Left out {counted(heavy, 'sea flavour')} above m/Δ = {HEAVIEST:g}. That may raise Δ by "
        f"{sample.stretch_by_heavy_flavours(delta):.2%}, which is in its systematic error."
    )
    return sample.with_remarks(note(text, "heavy flavours"))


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
    skipped = fault("zero modes", text, f"{advice} This fit skips them.")
    return sample.with_values(levels).with_remarks(skipped)
