"""Whatever a user passes as spectra, checked and put into the one form that the fits use."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..chains.chain import Chain
from ..chains.order import interleaved_replicas
from ..laws import HEAVIEST, MAX_NU, TablePaths, checked_sea, default_nu, own_nus, unperturbed_laws
from ..numeric import Array, Integers
from ..reading import ORDER, as_spectra
from ..sample import Sample
from ..spectra import Spectra
from ..theory import CLASSES, Symmetry, symmetry_class
from ..wording import counted, numbers, option, spelt_nu, spelt_theory
from .kramers import with_partners
from .model import quenched_delta

MIN_CONFIGS = 12
ZERO = 1e-6  # of a typical low level. Only chGOE has true levels below it
_ROUNDED_TO_ZERO = 2e-4  # in units of Δ: a level that a file with few digits may list as 0
_NU = option("nu")


def prepare(
    spectra: Any,
    ensemble: str | None,
    sea_masses: Any,
    nu: Any,
    table: TablePaths,
    *,
    unperturbed: bool = False,
    like: Sample | None = None,
) -> Sample:
    """Check `spectra`, and raise ValueError with the cause if they cannot be fitted.

    `unperturbed` spectra may list each Kramers pair once. `like` is another sample of the same theory.
    """
    record = as_spectra(spectra)
    symmetry, masses = _theory(ensemble, sea_masses, record, like)
    values, notes = _ascending(_checked(record.values, record.description))
    values, faults = _without_zero_modes(values, symmetry)
    chain = Chain(values, record.configs, record.streams)
    if chain.configs is not None and not chain.numbered:
        notes += ("The configuration numbers repeat, so they are ignored.",)
    sample = Sample(
        chain,
        _nu_of_each(record, nu, table, symmetry),
        symmetry,
        sea_masses=masses,
        sea=masses,
        table=table,
        source=record.description,
        notes=notes,
        checks=record.checks,
        faults=faults,
    )
    sample = _with_replicas(with_partners(sample) if unperturbed else sample)
    return _without_heavy_flavours(sample) if like is None else replace(sample, sea=like.sea)


def _theory(
    ensemble: str | None, sea_masses: Any, record: Spectra, like: Sample | None
) -> tuple[Symmetry, tuple[float, ...]]:
    """The class and the sea: as the user, the spectra and `like` state them, which must agree."""
    known = [("the fit that gave Δ", like.symmetry, like.sea_masses)] if like is not None else []
    if record.ensemble is not None:
        known.append(("the run", symmetry_class(record.ensemble), checked_sea(record.sea_masses)))
    _, usual_class, usual_sea = known[0] if known else ("", CLASSES[0], ())
    symmetry = usual_class if ensemble is None else symmetry_class(ensemble)
    masses = usual_sea if sea_masses is None else checked_sea(sea_masses)
    for source, its_class, its_sea in known:
        if (its_class, its_sea) != (symmetry, masses):
            raise ValueError(
                f"the theory is given as {spelt_theory(symmetry.name, masses)}, but that of {source} is "
                f"{spelt_theory(its_class.name, its_sea)}; leave out {option('ensemble')} and "
                f"{option('sea_masses')}."
            )
    return symmetry, masses


def _without_heavy_flavours(sample: Sample) -> Sample:
    if not sample.sea:
        return sample
    delta = sample.chain.unit * quenched_delta(sample, sample.levels)
    light = tuple(mass for mass in sample.sea if mass <= HEAVIEST * delta)
    if light == sample.sea:
        return sample
    note = (
        f"Left out {counted(len(sample.sea) - len(light), 'sea flavour')} above m/Δ = {HEAVIEST:g}; each "
        f"moves Δ by {sample.symmetry.zero_modes_per_flavour / (math.pi * HEAVIEST):.1%} at most."
    )
    return replace(sample, sea=light, notes=(*sample.notes, note))


def _with_replicas(sample: Sample) -> Sample:
    """Unlabelled replicas that take turns become streams, without which the errors would be too small."""
    chain = sample.chain
    if chain.streams is not None or chain.repeats.in_stretches > 0.1:
        return sample
    order = (
        np.argsort(chain.configs) if chain.configs is not None and chain.numbered else np.arange(len(chain))
    )
    if (count := interleaved_replicas(sample.stretch[order])) == 1:
        return sample
    streams = np.empty(len(chain), np.int64)
    streams[order] = np.arange(len(chain)) % count
    check = f"the rows look like {count} replicas that take turns, and are taken as such; label their streams"
    return replace(sample, chain=replace(chain, streams=streams), checks=(*sample.checks, check))


def _checked(values: Array, description: str) -> Array:
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2:
        raise ValueError(f"the spectra have the shape {values.shape}, not two dimensions. {ORDER}")
    n, levels = values.shape
    if n < MIN_CONFIGS:
        hint = f" Is the array transposed? {ORDER}" if levels >= MIN_CONFIGS else ""
        hint = f" This was read:\n{description}" if description else hint
        raise ValueError(
            f"too few configurations: {n}. A fit needs {MIN_CONFIGS}, and better hundreds.{hint}"
        )
    if not levels:
        raise ValueError(f"the spectra have no levels. {ORDER}")
    for bad, what, remedy in (
        (~np.isfinite(values), "not finite (NaN or infinite)", "Remove or recompute those configurations."),
        (
            values < 0,
            "negative",
            "Pass the positive λ of each ± pair, without zero modes, as read_spectra does.",
        ),
    ):
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise ValueError(
                f"{counted(int(bad.sum()), 'value is', 'values are')} {what}; "
                f"the first is {values[row, column]:g}, in row {row} and column {column}, counted from 0. "
                + remedy
            )
    return values


def _ascending(values: Array) -> tuple[Array, tuple[str, ...]]:
    unsorted = int((values[:, 1:] < values[:, :-1]).any(axis=1).sum())
    if not unsorted:
        return values, ()
    if unsorted > len(values) / 2 and (values[1:] >= values[:-1]).mean() > 0.99:
        raise ValueError(f"the array looks transposed: its columns ascend, and its rows do not. {ORDER}")
    return np.sort(values, axis=1), (f"Sorted {counted(unsorted, 'row')} into ascending order.",)


def _without_zero_modes(values: Array, symmetry: Symmetry) -> tuple[Array, tuple[str, ...]]:
    from scipy.special import pdtrc

    typical = np.median(values[:, :8][:, -1])
    if not typical > 0:
        raise ValueError(
            f"most of the lowest eigenvalues are 0; remove the zero modes, and give their number as {_NU}."
        )
    if values.max() / 1e30 > typical:
        row = values[:, -1].argmax()
        raise ValueError(
            f"row {row} has the value {values[row, -1]:g}, which cannot be an eigenvalue; remove it."
        )
    if values[:, 0].min() > ZERO * typical:
        return values, ()
    zeros = (values <= ZERO * typical).sum(axis=1)
    by_chance = len(values) * float(unperturbed_laws(symmetry, 0).cdf(np.array(_ROUNDED_TO_ZERO))[0])
    if zeros.max() == 1 and pdtrc(zeros.sum() - 1, by_chance) > 0.01:
        return values, ()
    kept = values.shape[1] - zeros.max()
    where = f"{numbers('row', np.flatnonzero(zeros))}" if not zeros.all() else "every row"
    fault = (
        f"Zero modes were left in: up to {zeros.max()} in {where}. Remove them and give their number as "
        f"{_NU}; read_spectra does both."
    )
    if kept < 2:
        raise ValueError(f"too few levels above zero. {fault}")
    return np.take_along_axis(values, zeros[:, None] + np.arange(kept), axis=1), (
        f"{fault} This fit skips them.",
    )


def _nu_of_each(record: Spectra, nu: Any, table: TablePaths, symmetry: Symmetry) -> Integers:
    n = len(record)
    given = np.asarray(
        nu if nu is not None else default_nu(table, symmetry) if record.nu is None else record.nu
    )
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
            "Leave it out to use the counts. If they are levels that were rounded to 0, the file has too few "
            "digits. In Python, np.asarray(spectra) drops the counts."
        )
    if nus.max() > MAX_NU:
        raise ValueError(
            f"ν = {nus.max()} is beyond the laws, which go up to {MAX_NU}; leave those rows out."
        )
    if (own := own_nus(table, symmetry)) and own.isdisjoint(asked := np.unique(nus).tolist()):
        raise ValueError(
            f"the table is for {spelt_nu(sorted(own))}, but the spectra have {spelt_nu(asked)}; give the "
            f"matching {_NU}, or leave the table out."
        )
    return nus
