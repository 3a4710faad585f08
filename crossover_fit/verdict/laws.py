"""The checks of the two methods that fit the laws of the levels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from ..chains.autocorrelation import gamma_method
from ..remarks import Remark, fault, warning
from ..results.fits import LevelFit
from ..sample import Sample
from ..sample.observables import small_rho
from ..wording import numbers, option, percent
from . import tolerances
from .copies import unstated_copies
from .departures import Assessment, LawsFit
from .diagnosis import UNKNOWN_CAUSE, Diagnosis
from .outliers import outlying_rows, screen_levels

TAIL, TAIL_EXCESS = 0.005, 1.5  # a share of the rows, and by what factor a lattice may exceed it


def judge_multiplets(fit: LawsFit, assessment: Assessment) -> Iterator[Remark]:
    """Whether the levels come singly or in pairs as the theory has them."""
    if copies := unstated_copies(fit.sample):
        kramers = Diagnosis(fit, assessment).kramers_class()
        yield replace(kramers, advice=f"{kramers.advice} If not: {copies}") if kramers else copies
    if fit.unperturbed and (rho := small_rho(fit.sample, fit.scale)) > tolerances.UNPERTURBED_RHO:
        text = f"The Kramers pairs are split (ρ ≈ {rho:.2g}), so these spectra are not unperturbed."
        yield fault("perturbed", text, "Fit ρ instead.")


def judge_spectra(fit: LawsFit, assessment: Assessment, *, diagnose: bool) -> Iterator[Remark]:
    """Outlying rows are the cause of a departure if the other rows fit, and otherwise its effect.

    Unless asked to `diagnose`, no other theory is tried, and a departure that one might explain is a fault.
    """
    outliers, diagnosis = screen_levels(fit), Diagnosis(fit, assessment)
    departs = bool(assessment.departures)
    to_blame = departs and not outliers.harmless and len(outliers.rows) < len(fit.sample) / 2
    if to_blame:
        rest = np.setdiff1d(np.arange(len(fit.sample)), outliers.rows, assume_unique=True)
        to_blame = diagnosis.fits(fit.sample.subset(rest))
    if not to_blame:
        found = [_departure(fit, assessment, diagnosis, diagnose)] if departs else []
        yield from found if found and found[0].is_fault else _stray_sectors(fit) or found
    if len(outliers.rows):
        yield outlying_rows(fit.sample, outliers.rows, "spectra", fatal=not outliers.harmless)


def _departure(fit: LawsFit, assessment: Assessment, diagnosis: Diagnosis, diagnose: bool) -> Remark:
    observed = "; ".join(departure.text for departure in assessment.departures)
    cause, decisive = None, False
    if assessment.size > tolerances.LOOK_ALIKE or fit.given:
        cause, decisive = diagnosis.look_alike() if diagnose else (UNKNOWN_CAUSE, True)
    if assessment.acceptable and not decisive:
        return warning(
            "departure", f"A small but significant departure: {observed}.", diagnosis.small_departure()
        )
    cause = cause or diagnosis.other_cause()
    return replace(cause, advice=f"{cause.advice} Against the laws, {observed}.".lstrip())


def _stray_sectors(fit: LawsFit) -> list[Remark]:
    """A few rows with more zero modes hardly change the means, but fill the lowest level's far tail."""
    sample = fit.sample
    in_tail = np.zeros(len(sample))
    for sector in sample.sectors:
        start = sum(w * np.interp(1 - TAIL, one.cdf_nodes[:, 0], one.nodes) for w, one in fit.laws(sector))
        in_tail[sector.rows] = sample.columns[0, sector.rows] > fit.scale * start
    if (share := float(sample.chain.mean(in_tail))) < TAIL_EXCESS * TAIL:
        return []
    independent = sample.chain.effective() / (2 * gamma_method(in_tail[None], sample.chain.rows)[1][0])
    p_value = scipy.special.pdtrc(max(round(independent * share) - 1, 0), independent * TAIL)
    if p_value > tolerances.SIGNIFICANCE:
        return []
    text = f"A few rows may have more zero modes than {option('nu')} says, which raises Δ beyond its error."
    advice = (
        f"The lowest level is in its law's top {TAIL:.1%} in {percent(share)} of the rows. Give "
        "each configuration its ν."
    )
    return [warning("stray sectors", text, advice)]


def judge_histograms(sample: Sample, rows: Sequence[LevelFit], tau: float) -> Iterator[Remark]:
    # Each sector has its own histograms, so what counts is the size of a typical row's sector.
    count = sum(sector.count**2 for sector in sample.sectors) / len(sample) / max(2 * tau - 0.3, 1)
    if count < tolerances.HISTOGRAM_ROWS:
        text = f"Histograms of about {count:.0f} independent configurations are biased; they need thousands."
        yield fault("histograms", text, "Use the joint method.")
    if left_out := [k for row in rows if not row.used for k in row.levels]:
        yield warning("left out", f"Left {numbers('level', left_out)} out of the average: χ²/d.o.f. ≥ 2.")
    if any(row.used and row.chi2 >= 2 * row.dof for row in rows):
        text = "Every level has χ²/d.o.f. ≥ 2, so all are averaged."
        yield warning("left out", text, "Try the tail cut or the joint method.")
