"""The tests for rows that are out of order: they catch what they are for, and leave sound chains alone."""

import numpy as np
import pytest
from scipy import signal

import crossover_fit as cf
from crossover_fit.chains.chain import Chain
from crossover_fit.chains.pairing import are_offset, are_shuffled, has_interleaved_replicas

each_length = pytest.mark.parametrize("n", [12, 30, 100, 1000, 10_000])
each_chain = pytest.mark.parametrize(
    ("kind", "tau"), [("smooth", 0.5), ("smooth", 2), ("smooth", 20), ("sticky", 2), ("sticky", 20)]
)


def series(n, rng, kind="smooth", tau=0.5):
    """Unit Gaussians with the given τ_int. A sticky chain often stays, and a smooth one always moves."""
    memory, noise = (2 * tau - 1) / (2 * tau + 1), rng.standard_normal(n + 1)
    if kind == "sticky":
        return noise[np.cumsum(rng.random(n) >= memory)]
    return signal.lfilter([1], [1, -memory], np.append(noise[0], noise[1:] * np.sqrt(1 - memory**2)))[1:]


def spectra(n, rng, kind="smooth", tau=0.5):
    """Eight ascending levels, whose spacings are all as slow as the chain."""
    if kind == "sticky":
        return spectra(n + 1, rng)[np.cumsum(rng.random(n) >= (2 * tau - 1) / (2 * tau + 1))]
    return np.cumsum(np.exp(0.3 * np.array([series(n, rng, kind, tau) for _ in range(8)]).T), axis=1)


@each_length
@each_chain
def test_sound_chains_have_no_spike(kind, tau, n):
    """Each test is meant to err 3 times in 10,000. That gives more than 2 alarms once in 2000 cases."""
    rng, alarms = np.random.default_rng(1), np.zeros(3)
    for _ in range(500 if n < 10_000 else 50):
        first, second = series(n, rng, kind, tau), series(n, rng, kind, tau)
        partner = first + 0.3 * second  # the same configurations, row by row
        alarms += (
            has_interleaved_replicas(Chain(first[:, None]), first),
            are_offset(first, second),
            are_offset(first, partner),
        )
    assert alarms.max() <= 2, alarms


@each_length
@each_chain
def test_independent_sets_are_not_taken_for_shuffled_ones(kind, tau, n):
    rng = np.random.default_rng(1)
    for _ in range(min(200, 30_000 // n)):
        first, second = (Chain(spectra(n, rng, kind, tau)) for _ in range(2))
        assert not are_shuffled(first, second)


@pytest.mark.parametrize("n", [100, 1000, 10_000])
@pytest.mark.parametrize("tau", [0.5, 5])
def test_an_offset_one_gap_and_a_shuffle_are_found(tau, n):
    rng = np.random.default_rng(1)
    before = spectra(2 * n, rng, tau=tau)
    after = before * np.exp(0.003 * rng.standard_normal(before.shape))
    for rows in (np.arange(n) + 1, np.arange(n) + n // 5, np.delete(np.arange(n + 1), n // 4)):
        ours, theirs = before[:n, 0], after[rows, 0]
        assert are_offset(ours, theirs) and are_offset(theirs, ours)
    assert are_shuffled(Chain(before[:n]), Chain(rng.permutation(after[:n])))


@pytest.mark.parametrize("fault", ["offset", "one gap", "shuffle"])
def test_a_fit_whose_delta_is_on_the_same_configurations_in_other_rows_is_not_ok(fault, drawn, codes):
    rows = {
        "offset": np.arange(1, 1000),
        "one gap": np.delete(np.arange(1000), 600),
        "shuffle": np.random.default_rng(1).permutation(999),
    }[fault]
    before, after = drawn(0)[:999], drawn(0.1)[rows]
    assert codes(cf.fit_rho(after, delta=cf.fit_delta(before)), "fault") == ["unmatched"]
    numbered = cf.fit_rho(cf.Spectra(after, rows), delta=cf.fit_delta(cf.Spectra(before, np.arange(999))))
    assert numbered.paired and not numbered.warnings


@pytest.mark.parametrize("gap", [700, 850, 950])
def test_a_gap_too_late_to_be_found_hardly_changes_the_errors(gap, drawn):
    rows = np.delete(np.arange(1000), gap)
    before, after = drawn(0)[:999], drawn(0.1)[rows]
    fit = cf.fit_rho(after, delta=cf.fit_delta(before))
    right = cf.fit_rho(cf.Spectra(after, rows), delta=cf.fit_delta(cf.Spectra(before, np.arange(999))))
    assert not fit.ok or (fit.rho_error, fit.delta_error) == pytest.approx(
        (right.rho_error, right.delta_error), rel=0.05
    )


@pytest.mark.parametrize("part", [slice(3, None), slice(3)])
@pytest.mark.parametrize("replicas", [2, 4, 16])
def test_interleaved_replicas_without_repeated_rows_are_a_fault_until_labelled(replicas, part, drawn, codes):
    """One part of the spectrum is slow in each replica, and no spectrum comes twice."""
    rng, pool = np.random.default_rng(1), drawn(0.1, 6000)[:4000]
    slow = np.column_stack([series(4000 // replicas, rng, tau=5) for _ in range(replicas)]).ravel()
    rows = pool[np.argsort(pool[:, part].sum(axis=1))][np.argsort(np.argsort(slow))]
    unlabelled, labelled = (
        cf.fit_rho(cf.Spectra(rows, streams=one)) for one in (None, np.arange(4000) % replicas)
    )
    assert codes(unlabelled, "fault") == ["replicas"]
    assert labelled.ok and labelled.tau_int > 1.5
    assert (
        replicas == 2 or labelled.delta_error > unlabelled.delta_error
    )  # the window may yet reach a lag of 2
