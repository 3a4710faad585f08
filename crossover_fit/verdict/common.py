"""The checks that all methods share: of the input, the Markov chain, outlying rows and the result itself."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..chains.autocorrelation import Rows
from ..chains.chain import Chain
from ..chains.history import Trend, likeliest_trend
from ..chains.influence import Error
from ..chains.pairing import UNMATCHED, UNNUMBERED, count_repeats, has_interleaved_replicas
from ..chains.shared import SharedChains
from ..numeric import Array
from ..remarks import Remark, Severity, fault, merged, note, warning
from ..results.fits import Fit
from ..results.quantity import Quantity
from ..sample import Sample
from ..wording import SYMBOLS, counted, option, percent
from . import tolerances

BAD_DELTA = "delta"  # the code of the fault that a fit of ρ inherits from that of Δ
_ROUGH_RHO = 0.2  # a ρ with a larger relative error has no history worth testing
_LEAST_SPREAD = 1e-3  # in units of Δ, for exact Kramers pairs


def verdict(sample: Sample, delta_fit: Fit | None, findings: Iterable[Remark]) -> tuple[Remark, ...]:
    """A fit's remarks, from `findings` that come the likeliest cause first.

    No test is made after the first fault. `delta_fit` is the fit that gave Δ, if any did.
    """
    kept, (adjacent, stray) = [], count_repeats(sample.chain)
    for remark in itertools.chain(_judge_input(sample, delta_fit, stray), findings):
        kept.append(remark)
        if remark.is_fault:
            break
    inherited = [one for one in delta_fit.remarks if one.severity is Severity.CHECK] if delta_fit else []
    lesser = [one for one in sample.remarks if not one.is_fault]
    if adjacent:
        rows = counted(adjacent, "row repeats", "rows repeat")
        lesser.append(note(f"{rows} the one before, as after a rejected update.", "rejected updates"))
    return merged([*kept, *lesser, *inherited])


def _judge_input(sample: Sample, delta_fit: Fit | None, repeats: int) -> Iterator[Remark]:
    yield from (remark for remark in sample.remarks if remark.is_fault)
    if delta_fit and not delta_fit.ok:
        yield fault(BAD_DELTA, f"The fit that gave Δ is not ok: {delta_fit.remarks[0].headline}.")
    if (sample.fermions.copies > 1 or sample.thresholds is not None) and sample.theory.ensemble is None:
        text = f"The class was not stated, so {sample.symmetry.name} is assumed."
        advice = f"Give the continuum's {option('ensemble')}: chGUE for fundamental SU(3)."
        yield warning("class unstated", text, advice, fatal=bool(sample.sea))
    if repeats >= max(5, tolerances.REPEATED_ROWS * len(sample)):
        yield fault(
            "repeats",
            f"{percent(repeats / len(sample))} of the rows repeat earlier ones, so the errors are too small.",
            "Was a file given together with its copy? Keep each configuration once. If the rows are out of "
            "order, or several replicas take turns, label them with their numbers and streams.",
        )


def judge_chain(
    sample: Sample, delta_history: Array, slowest: Error, rho: Quantity | None = None
) -> Iterator[Remark]:
    """Test the chain's order, equilibrium and length. `delta_history` is each row's relative Δ."""
    chain, lowest = sample.chain, sample.unweighted().about_sector_means(sample.chain.lowest)
    if any(has_interleaved_replicas(chain, series) for series in (delta_history, lowest)):
        text = "The rows look like replicas that take turns, whose autocorrelation the errors would miss."
        yield fault("replicas", text, "Label each row with its stream.")
    histories = {"Δ": delta_history}
    if rho is not None and chain in rho.influence.terms and rho.relative_error < _ROUGH_RHO:
        histories["ρ"] = rho.influence.terms[chain] * len(chain)
    for symbol, history in histories.items():
        trend = likeliest_trend(_clipped(history), chain.rows)
        if trend.p_value * len(histories) < tolerances.SIGNIFICANCE:
            text, advice = _describe_trend(trend, symbol, chain)
            yield warning("history", text, advice, fatal=trend.bias > tolerances.START_BIAS)
            break
    # A chain shorter than 50 τ_int hides part of its own autocorrelation.
    if (count := slowest.independent) < 30:
        fatal = count < 10 or (slowest.tau > 2 and count < 25)
        basis = f"τ_int = {slowest.tau:.1f}" + " and with these weights" * (chain.weights is not None)
        text = f"Too few independent configurations: about {count:.0f}, at {basis}."
        advice = f"The errors are {'unreliable' if fatal else 'rough'}; run a longer chain."
        yield warning("statistics", text, advice, fatal=fatal)


def judge_pairing(chains: SharedChains) -> Iterator[Remark]:
    """Sets that are known to share configurations are a fault, since their labels or order must be wrong."""
    advice = (
        "Their errors are added as if fully correlated. Give the spectra their configuration numbers "
        f"and streams; or if the sets are independent, give {option('paired', False)}."
    )
    if any(why is UNMATCHED for why in chains.loose.values()):
        yield fault("unmatched", f"Some sets {UNMATCHED.reason}.", advice)
    if any(why is UNNUMBERED for why in chains.loose.values()):
        yield warning("unnumbered", f"Some sets {UNNUMBERED.reason}.", advice)


def screen(sample: Sample, series: Array, also: NDArray[np.bool_] | bool = False) -> tuple[Rows, bool]:
    """The rows that lie far out in any of some series of order 1, and whether they are harmless.

    `also` marks further ones. One such row can move a mean without failing any test.
    """
    n = len(sample)
    low, median, high = np.sort(series, axis=1)[:, [round(0.16 * n), n // 2, round(0.84 * n) - 1]].T
    spread = np.maximum((high - low) / 2, _LEAST_SPREAD) * (1 + 30 / n)  # few rows give a noisy spread
    distance = (np.abs(series - median[:, None]) / spread[:, None]).max(axis=0)
    rows = np.flatnonzero((distance > tolerances.OUTLYING) | also)
    return rows, bool(distance.max() < tolerances.CORRUPT and are_few(sample, rows))


def are_few(sample: Sample, rows: Rows) -> bool:
    """A spectrum that the chain has kept for several rows counts once."""
    return len(np.unique(sample.values[rows], axis=0)) <= tolerances.OUTLYING_ROWS * len(sample)


def outlying_rows(sample: Sample, rows: Rows, what: str, *, fatal: bool) -> Iterator[Remark]:
    if len(rows):
        text = f"Outlying {what} in {sample.chain.format_rows(rows)}."
        advice = (
            "Look for a misread line, a missed level or an unconverged solver. They are still in the fit."
        )
        yield warning("outliers", text, advice, fatal=fatal)


def judge_estimates(quantities: Mapping[str, Quantity], earlier: Iterable[Remark] = ()) -> list[Remark]:
    """The last guard of every result: what it set out to estimate is there, and has a statistical error.

    It adds nothing to an `earlier` fault, which is the likelier cause.
    """
    if any(remark.is_fault for remark in earlier):
        return []
    faults = []
    for name, one in quantities.items():
        if not 0 < one.error < one.value < math.inf:
            advice = f"It comes out as {one.value:.3g} ± {one.error:.2g}."
            faults.append(fault("undetermined", f"{SYMBOLS[name]} is not determined.", advice))
    return faults


def _clipped(series: Array) -> Array:
    """So that one wild row, which is reported as such, makes no trend."""
    some = np.sort(series[:: len(series) // 500 + 1])
    low, high = some[len(some) // 10], some[-1 - len(some) // 10]
    return np.clip(series, low - 2 * (high - low), high + 2 * (high - low))


def _describe_trend(trend: Trend, symbol: str, chain: Chain) -> tuple[str, str]:
    """What was found, and the advice."""
    several = bool(chain.places[0].any())
    stream = "every stream"
    if trend.row is not None and chain.streams is not None:
        stream = f"stream {chain.streams[trend.row]}"
    where, size = stream if several else "the chain", percent(abs(trend.size))
    rows, higher = counted(trend.steps, "row"), "higher" if trend.size > 0 else "lower"
    return {
        "streams": (
            f"The streams disagree: {symbol} is {size} {higher} in {stream} than in the rest.",
            "Check that all have the same parameters and are thermalised, and drop none before you know why.",
        ),
        "start": (
            f"The start of {where} is not thermalised: {symbol} begins {size} {higher}.",
            f"Cut the first {rows}{' of it' if several else ''}, and fit again.",
        ),
        "step": (
            f"{symbol} is {size} {higher} after about the first {rows} of {where}.",
            "Find out which part is sound: the start may not be thermalised, the end may be damaged, or two "
            "ensembles or unlabelled topological sectors may be joined.",
        ),
        "drift": (
            f"{symbol} drifts by {size} along {where}, which is not in equilibrium.",
            "Run it for longer and cut its start, and check that its parameters stay the same.",
        ),
    }[trend.kind]
