"""The checks of the two methods that fit the laws of the levels, and the search for why spectra fail them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from ..chains.autocorrelation import Rows, gamma_method
from ..laws import shipped_nus
from ..remarks import Remark, fault, warning
from ..results.fits import LevelFit
from ..sample import Sample
from ..sample.copies import as_listed, doubled, with_partners
from ..sample.observables import Observables, small_rho
from ..terminal import progress
from ..theory import CLASSES, Symmetry
from ..wording import format_nu, numbers, option, percent
from . import tolerances
from .common import outlying_rows, screen
from .copies import unstated_copies
from .departures import Assessment

TAIL, TAIL_EXCESS = 0.005, 1.5  # a share of the rows, and by what factor a lattice may exceed it
_NU, _SEA = option("nu"), option("sea_masses")
_UNKNOWN_CAUSE = fault("laws", "The spectra do not follow the laws.")


def judge_multiplets(assessment: Assessment) -> Iterator[Remark]:
    """Whether the levels come singly or in pairs as the theory has them."""
    fit = assessment.fit
    if copies := unstated_copies(fit.sample):
        kramers = Diagnosis(assessment).kramers_class()
        yield replace(kramers, advice=f"{kramers.advice} If not: {copies}") if kramers else copies
    if fit.unperturbed and (rho := small_rho(fit.sample, fit.scale)) > tolerances.UNPERTURBED_RHO:
        text = f"The Kramers pairs are split (ρ ≈ {rho:.2g}), so these spectra are not unperturbed."
        yield fault("perturbed", text, "Fit ρ instead.")


def judge_spectra(assessment: Assessment, *, diagnose: bool) -> Iterator[Remark]:
    """Outlying rows are the cause of a departure if the other rows fit, and otherwise its effect.

    Unless asked to `diagnose`, no other theory is tried, and a departure that one might explain is a fault.
    """
    sample, diagnosis = assessment.sample, Diagnosis(assessment)
    outliers, harmless = _outlying_levels(assessment)
    may_be_cause = assessment.departures and not harmless and len(outliers) < len(sample) / 2
    if not (may_be_cause and diagnosis.fits(sample.subset(np.delete(np.arange(len(sample)), outliers)))):
        found = [diagnosis.remark(diagnose)] if assessment.departures else []
        yield from found if found and found[0].is_fault else _stray_sectors(assessment) or found
    yield from outlying_rows(sample, outliers, "spectra", fatal=not harmless)


def _outlying_levels(assessment: Assessment) -> tuple[Rows, bool]:
    """Screen each distinct level's centre, and any Kramers splitting.

    A row is also marked if its last level is impossibly low. The others are lower still, but less telling.
    """
    fit, sample = assessment.fit, assessment.sample
    too_low = np.zeros(len(sample), dtype=bool)
    matrix = Observables(fit.levels, sample.symmetry.multiplicity, splittings=True).matrix
    series = matrix / fit.scale @ sample.columns[: fit.levels]
    for sector, moments in zip(sample.sectors, fit.moments, strict=True):
        series[:, sector.rows] -= (matrix @ moments[0])[:, None]
        laws = assessment.laws(sector)
        first_possible = int(np.argmax(laws.cdf_nodes[:, fit.levels - 1] > tolerances.IMPOSSIBLE))
        lowest = fit.scale * laws.nodes[max(first_possible - 1, 0)]
        too_low[sector.rows] = sample.columns[fit.levels - 1, sector.rows] < lowest
    return screen(sample, series, too_low)


def _stray_sectors(assessment: Assessment) -> list[Remark]:
    """A few rows with more zero modes hardly change the means, but fill the lowest level's far tail."""
    fit, sample = assessment.fit, assessment.sample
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
    text = f"A few rows may have more zero modes than {_NU} says, which raises Δ beyond its error."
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


class Diagnosis:
    """Why spectra depart from the laws. Each likely cause is undone in turn, to see whether they then fit."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.fit, self.sample = assessment, assessment.fit, assessment.sample
        self._pairs = self.sample.symmetry.multiplicity == 2
        self._sea = f"wrong {_SEA}" if self.sample.sea else f"light sea quarks, which need {_SEA}"
        self._or_partners = "; missing Kramers partners" if self._pairs else ""

    def remark(self, diagnose: bool) -> Remark:
        """A warning if the departures are small and no other theory removes them; or else their cause."""
        observed = "; ".join(departure.text for departure in self.assessment.departures)
        cause, decisive = None, False
        if self.assessment.size > tolerances.LOOK_ALIKE or self.fit.given:
            cause, decisive = self.look_alike() if diagnose else (_UNKNOWN_CAUSE, True)
        if self.assessment.acceptable and not decisive:
            text = f"A small but significant departure: {observed}."
            return warning("departure", text, self._small_cause())
        cause = cause or self._other_cause()
        return replace(cause, advice=f"{cause.advice} Against the laws, {observed}.".lstrip())

    def look_alike(self) -> tuple[Remark | None, bool]:
        """A wrong Δ, ν, sea or class, which can spoil the numbers while the departures stay small.

        Also whether it is decisive: undoing it turns a clear failure of the tests into a clear pass.
        """
        return self._wrong_delta() or self._wrong_theory() or (None, False)

    def kramers_class(self) -> Remark | None:
        """For levels in twos: the class whose Kramers partners they are, if its laws fit."""
        for symmetry in self._other_classes():
            if symmetry.multiplicity == 2 and (trial := self._in_class(symmetry)) and trial.acceptable:
                return self._wrong_class(symmetry)
        return None

    def lowest_levels(self, tolerance: float = tolerances.CENTRES) -> Remark | None:
        if not (excess := self._fault_at_origin(tolerance)):
            return None
        if excess > 0:
            likely = (
                f"{self._sea}; a mass shift that was not undone; topological sectors that need a {_NU} for "
                f"each configuration{self._or_partners}"
            )
        else:
            or_sea = f"; {self._sea}" if self.sample.sea else ""
            likely = f"too large a mass shift or ν; would-be zero modes left in{or_sea}"
        way = "high" if excess > 0 else "low"
        text = f"The lowest levels are too {way} for the others, so fewer levels would not help."
        return fault("lowest levels", text, f"Likely causes: {likely}.")

    def fits(self, sample: Sample) -> bool:
        trial = self._trial(sample)
        return trial is not None and trial.acceptable

    def _small_cause(self) -> str:
        if self._fault_at_origin(0.0) > 0:
            return (
                f"The lowest levels are too high, as when a few rows have more zero modes than {_NU} says, "
                "or with a slight mass shift or heavy sea quarks. Quote the systematic error too."
            )
        if self.fit.levels > 2:
            return (
                f"A finite lattice does this, and so do a few rows with more zero modes than {_NU} says. "
                "Quote the systematic error too."
            )
        return "A finite lattice does this, but so does a slightly wrong mass or ν; allow as much error in Δ."

    def _other_cause(self) -> Remark:
        """The best guess, for spectra that fail and have no look-alike."""
        if cause := self._wrong_listing():
            return cause
        if all(one.of_splittings for one in self.assessment.departures if one.size > 1):
            text = "The rows may come from different strengths, or the splittings from an unconverged solver."
            return fault("mixed strengths", text, "Fit one strength at a time.")
        return self.lowest_levels(tolerance=0.0) or self._too_many_levels() or self._guess_from_widths()

    def _fault_at_origin(self, tolerance: float) -> float:
        """How much higher a Δ levels 1–2 imply than levels 3–4, if that is significant and fades; or else 0.

        A fault at the origin fades with the level. The end of the random-matrix regime does not.
        """
        if self.sample.levels < 6:
            return 0.0
        implied = self.sample.columns[:6].reshape(3, 2, -1).sum(axis=1)
        for sector in self.sample.sectors:
            means = np.sum([weight * one.moments[0, :6] for weight, one in self.fit.laws(sector)], axis=0)
            implied[:, sector.rows] /= means.reshape(3, 2).sum(axis=1, keepdims=True)
        means = self.sample.chain.mean(implied)
        steps = -np.diff(implied / means[:, None], axis=0)
        error = float(self.sample.chain.error_of_mean(steps[:1])[0])
        first, second = -np.diff(np.log(np.maximum(means, 1e-300)))
        return float(first) if abs(first) >= max(tolerance, 3 * error) and second / first <= 0.6 else 0.0

    def _trial(self, sample: Sample, levels: int = 0, *, unperturbed: bool = False) -> Assessment | None:
        """How well the laws fit another sample, with Δ free. None if they cannot be fitted."""
        unperturbed = unperturbed or self.fit.unperturbed
        try:
            count = min(levels or self.fit.levels, sample.levels)
            count += count % sample.symmetry.multiplicity if unperturbed else 0
            fit = self.fit.refit(sample, count, unperturbed)
        except ValueError:
            return None
        return Assessment(fit)

    def _clearly_better(self, trial: Assessment) -> bool:
        return trial.p_value > 0.01 and self.assessment.p_value < 1e-4

    def _wrong_delta(self) -> tuple[Remark, bool] | None:
        if self.fit.given is None or (trial := self._trial(self.sample)) is None:
            return None
        if not trial.acceptable or trial.size > self.assessment.size / 2:
            return None
        free = trial.fit
        moved = abs(free.x - self.fit.x) > 0.05 * min(free.x, 1 - free.x)
        text = f"The spectra alone give Δ = {free.delta:.5g}, not the given {self.fit.given.value:.5g}."
        advice = "Check that both come from the same ensemble and have the same units."
        return fault("other delta", text, advice), moved and self._clearly_better(trial)

    def _wrong_theory(self) -> tuple[Remark, bool] | None:
        passed = []
        for cause, trial in progress(self._other_theories(), "Trying other theories"):
            if trial is not None and trial.acceptable and trial.size < self.assessment.size:
                passed.append((cause, trial))
                if trial.p_value > 0.05 and self.sample.sea:  # with a sea, each further trial is slow
                    break
        if not passed:
            return None
        cause, best = min(passed, key=lambda one: (-one[1].p_value, one[1].size))
        return cause, self._clearly_better(best)

    def _other_theories(self) -> Iterator[tuple[Remark, Assessment | None]]:
        """Each theory as a cause, and how well it fits. They are tried only as they are asked for."""
        sample, stated = replace(self.sample, table=None), [sector.nu for sector in self.sample.sectors]
        if sample.sea:
            advice = "It lists the quarks in the gauge fields' action, and all of those must stay in it."
            cause = fault("sea", f"The quenched laws fit, so {_SEA} may be wrong.", advice)
            yield cause, self._trial(replace(sample, sea=()))
        for symmetry in self._other_classes():
            yield self._wrong_class(symmetry), self._in_class(symmetry)
        shipped = shipped_nus(sample.symmetry)
        nus = {f"{format_nu(nu)} fits": np.full(len(sample), nu) for nu in shipped if [nu] != stated}
        if len(stated) > 1 and (self.fit.unperturbed or 2 * stated[-1] in shipped):
            nus["Twice the given ν fits"] = 2 * sample.nu
        for text, nu in nus.items() if sample.fermions.copies == 1 else ():
            advice = "It counts the complex operator's zero modes, and is 0 for coarse staggered fermions."
            if nu.mean() > sample.nu.mean():
                advice += f" The levels are pushed up just so by {self._sea}; rule that out first."
            yield fault("nu", f"{text}, so {_NU} may be wrong.", advice), self._trial(replace(sample, nu=nu))

    def _other_classes(self) -> list[Symmetry]:
        """None if there are copies: the means of untidy groups are too wide, like those of another class."""
        others = [symmetry for symmetry in CLASSES if symmetry is not self.sample.symmetry]
        return others if self.sample.fermions.copies == 1 else []

    def _wrong_class(self, symmetry: Symmetry) -> Remark:
        text = f"The laws of {symmetry.name} fit, and not those of {self.sample.symmetry.name}."
        advice = f"If that is the operator's symmetry class, give {option('ensemble', symmetry.name)}."
        return fault("class", text, advice)

    def _in_class(self, symmetry: Symmetry) -> Assessment | None:
        """Another class is tried as it is at ρ = 0: every crossover ends in chGUE, which would always fit.

        With a sea, every sector needs laws of its own. The commonest one then stands for all, if it fails
        too.
        """
        sample = self._commonest_sector() if self.sample.sea and len(self.sample.sectors) > 1 else self.sample
        if sample is not self.sample and self.fits(sample):
            return None
        theory = replace(sample.theory, ensemble=symmetry.name)
        other = with_partners(replace(as_listed(sample), theory=theory, table=None))
        return self._trial(other, max(self.fit.levels, 4), unperturbed=True)

    def _commonest_sector(self) -> Sample:
        return self.sample.subset(max(self.sample.sectors, key=lambda sector: sector.count).rows)

    def _wrong_listing(self) -> Remark | None:
        """Values that are not the levels: untidy copies, squares, zero modes, or half of a pair."""
        sample = self.sample
        if sample.fermions.copies > 1:
            advice = (
                f"Check the {option('ensemble')}, the {_SEA} and each row's ν. If those are right, the "
                f"lattice is too coarse or too small for the laws; try {option('method', 'modes')}."
            )
            return fault("groups", "The means of the groups of copies do not follow the laws.", advice)
        listed = as_listed(self._commonest_sector())  # the smallest squares may have passed for zero modes
        roots = listed.with_values(np.sqrt(listed.values))
        if self.fits(with_partners(roots) if self.fit.unperturbed else roots):
            advice = f"Read them with {option('squared', True)}, and check their {option('hop')}."
            return fault("squared", "The eigenvalues look squared: their roots fit.", advice)
        medians = np.median(sample.values[:, :10], axis=0)
        if len(jumps := np.flatnonzero(medians[:-1] < 0.1 * medians[1:])):
            text = (
                f"The levels up to number {jumps[-1] + 1} are far below the rest, like would-be zero modes."
            )
            return fault("zero modes", text, f"Remove them, and give their number as {_NU}.")
        if self._pairs and not self.fit.unperturbed and self.fits(sample.with_values(doubled(sample.values))):
            text = "One of each Kramers pair looks missing: the levels fit as distinct ones."
            advice = (
                "Keep both partners. If these spectra are unperturbed, fit Δ alone, which needs only one."
            )
            return fault("partners", text, advice)
        return None

    def _too_many_levels(self) -> Remark | None:
        for levels in range((self.fit.levels - 1) // 2 * 2, 1, -2):
            trial = self._trial(self.sample, levels)
            if trial is not None and trial.acceptable and (levels > 2 or trial.size < 0.8):
                return fault(
                    "regime",
                    f"Only the lowest {levels} levels fit, so the higher ones may lie beyond the "
                    "random-matrix regime.",
                    f"First rule out {self._sea}: fewer levels would hide that. Then try "
                    f"{option('levels', levels)} or a larger volume.",
                )
        return None

    def _guess_from_widths(self) -> Remark:
        width = math.exp(np.log(np.maximum(self.assessment.widths, 1e-9)).mean())
        if self.assessment.p_value < tolerances.SIGNIFICANCE and width < 0.95:
            advice = (
                f"Likely causes: {self._sea}; a mass shift that was not undone; roots of values that are not "
                f"squares; too small a ν{self._or_partners}."
            )
            return fault("narrow", "The levels are too narrow.", advice)
        advice = (
            f"Likely causes: squared or mass-shifted eigenvalues; a wrong {option('ensemble')}; mixed "
            f"ensembles or topological sectors; {self._sea}; a volume too small for the random-matrix regime."
        )
        return replace(_UNKNOWN_CAUSE, advice=advice)
