"""Why spectra do not follow the laws. Each likely cause is undone in turn, to see whether they then do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..laws import shipped_nus
from ..remarks import Remark, fault
from ..sample import Sample
from ..sample.copies import as_listed, doubled, with_partners
from ..terminal import progress
from ..theory import CLASSES, Symmetry
from ..wording import format_nu, option
from . import tolerances
from .departures import Assessment, LawsFit, assess

_NU, _SEA = option("nu"), option("sea_masses")
UNKNOWN_CAUSE = fault("laws", "The spectra do not follow the laws.")


class Diagnosis:
    """The search for the cause of the departures in `assessment`. Each cause is a fault."""

    def __init__(self, fit: LawsFit, assessment: Assessment) -> None:
        self.fit, self.sample, self.assessment = fit, fit.sample, assessment
        self._pairs = self.sample.symmetry.multiplicity == 2
        self._sea = f"wrong {_SEA}" if self.sample.sea else f"light sea quarks, which need {_SEA}"
        self._or_partners = "; missing Kramers partners" if self._pairs else ""

    def look_alike(self) -> tuple[Remark | None, bool]:
        """A wrong Δ, ν, sea or class, which can spoil the numbers while the departures stay small.

        Also whether it is decisive: undoing it turns a clear failure of the tests into a clear pass.
        """
        return self._wrong_delta() or self._wrong_theory() or (None, False)

    def other_cause(self) -> Remark:
        """The best guess, for spectra that fail and have no look-alike."""
        return (
            self._untidy_copies()
            or self._near_zero_modes()
            or self._squared()
            or self._missing_partners()
            or self._mixed_strengths()
            or self.lowest_levels(tolerance=0.0)
            or self._too_many_levels()
            or self._guess_from_widths()
        )

    def kramers_class(self) -> Remark | None:
        """For levels in twos: the class whose Kramers partners they are, if its laws fit."""
        for symmetry in self._other_classes():
            if symmetry.multiplicity == 2 and (trial := self._in_class(symmetry)) and trial.acceptable:
                return self._wrong_class(symmetry)
        return None

    def small_departure(self) -> str:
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
        return trial is not None and trial[1].acceptable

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

    def _trial(
        self, sample: Sample, levels: int | None = None, *, unperturbed: bool = False
    ) -> tuple[LawsFit, Assessment] | None:
        unperturbed = unperturbed or self.fit.unperturbed
        try:
            count = min(levels or self.fit.levels, sample.levels)
            count += count % sample.symmetry.multiplicity if unperturbed else 0
            fit = self.fit.refit(sample, count, unperturbed)
        except ValueError:
            return None
        return fit, assess(fit)

    def _clearly_better(self, trial: Assessment) -> bool:
        return trial.p_value > 0.01 and self.assessment.p_value < 1e-4

    def _wrong_delta(self) -> tuple[Remark, bool] | None:
        if self.fit.given is None or (trial := self._trial(self.sample)) is None:
            return None
        free, assessment = trial
        if not assessment.acceptable or assessment.size > self.assessment.size / 2:
            return None
        moved = abs(free.x - self.fit.x) > 0.05 * min(free.x, 1 - free.x)
        text = f"The spectra alone give Δ = {free.delta:.5g}, not the given {self.fit.given.value:.5g}."
        advice = "Check that both come from the same ensemble and have the same units."
        return fault("other delta", text, advice), moved and self._clearly_better(assessment)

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

        def tried(**changes: object) -> Assessment | None:
            trial = self._trial(replace(self.sample, table=None, **changes))  # type: ignore[arg-type]
            return trial[1] if trial else None

        sample, stated = self.sample, [sector.nu for sector in self.sample.sectors]
        if sample.sea:
            advice = "It lists the quarks in the gauge fields' action, and all of those must stay in it."
            yield fault("sea", f"The quenched laws fit, so {_SEA} may be wrong.", advice), tried(sea=())
        for symmetry in self._other_classes():
            yield self._wrong_class(symmetry), self._in_class(symmetry)
        shipped = shipped_nus(sample.symmetry)
        nus = {f"{format_nu(nu)} fits": np.full(len(sample), nu) for nu in shipped if [nu] != stated}
        if len(stated) > 1 and (self.fit.unperturbed or 2 * stated[-1] in shipped):
            nus["Twice the given ν fits"] = 2 * sample.nu
        for text, nu in nus.items() if sample.fermions.copies == 1 else ():
            advice = (
                "It counts the complex operator's zero modes, and is 0 for staggered fermions on coarse "
                "lattices."
            )
            if nu.mean() > sample.nu.mean():
                advice += f" The levels are pushed up just so by {self._sea}; rule that out first."
            yield fault("nu", f"{text}, so {_NU} may be wrong.", advice), tried(nu=nu)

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
        sample = self._commonest_sector if self.sample.sea and len(self.sample.sectors) > 1 else self.sample
        if sample is not self.sample and self.fits(sample):
            return None
        theory = replace(sample.theory, ensemble=symmetry.name)
        other = with_partners(replace(as_listed(sample), theory=theory, table=None))
        trial = self._trial(other, max(self.fit.levels, 4), unperturbed=True)
        return trial[1] if trial else None

    @cached_property
    def _commonest_sector(self) -> Sample:
        return self.sample.subset(max(self.sample.sectors, key=lambda sector: sector.count).rows)

    def _untidy_copies(self) -> Remark | None:
        if self.sample.fermions.copies == 1:
            return None
        advice = (
            f"Check the {option('ensemble')}, the {_SEA} and each row's ν. If those are right, the lattice "
            f"is too coarse or too small for the laws; try the mode number, {option('method', 'modes')}."
        )
        return fault("groups", "The means of the groups of copies do not follow the laws.", advice)

    def _near_zero_modes(self) -> Remark | None:
        medians = np.median(self.sample.values[:, :10], axis=0)
        jumps = np.flatnonzero(medians[:-1] < 0.1 * medians[1:])
        if not len(jumps) or self._squared():
            return None
        text = (
            f"The levels up to number {jumps[-1] + 1} are far below the rest, like would-be zero modes left "
            "in."
        )
        return fault("zero modes", text, f"Remove them, and give their number as {_NU}.")

    def _squared(self) -> Remark | None:
        """The commonest sector is tried alone, since the smallest squares may have passed for zero modes."""
        listed = as_listed(self._commonest_sector)
        roots = listed.with_values(np.sqrt(listed.values))
        if not self.fits(with_partners(roots) if self.fit.unperturbed else roots):
            return None
        advice = f"Read them with {option('squared', True)}, and check their {option('hop')}."
        return fault("squared", "The eigenvalues look squared: their roots fit.", advice)

    def _missing_partners(self) -> Remark | None:
        if self.fit.unperturbed or not self._pairs:
            return None
        if not self.fits(self.sample.with_values(doubled(self.sample.values))):
            return None
        advice = (
            "Keep both partners. If these spectra are unperturbed, fit Δ alone, which takes them as they are."
        )
        return fault(
            "partners", "One of each Kramers pair looks missing: the levels fit as distinct ones.", advice
        )

    def _mixed_strengths(self) -> Remark | None:
        if not all(one.of_splittings for one in self.assessment.departures if one.size > 1):
            return None
        text = "The rows may come from different strengths, or the splittings from an unconverged solver."
        return fault("mixed strengths", text, "Fit one strength at a time.")

    def _too_many_levels(self) -> Remark | None:
        for levels in range((self.fit.levels - 1) // 2 * 2, 1, -2):
            trial = self._trial(self.sample, levels)
            if trial is not None and trial[1].acceptable and (levels > 2 or trial[1].size < 0.8):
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
        return replace(UNKNOWN_CAUSE, advice=advice)
