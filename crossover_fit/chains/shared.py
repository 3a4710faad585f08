"""Several sets of spectra, merged where they share configurations, and the errors that follow."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numeric import Array
from .autocorrelation import Rows, gamma_method, gamma_of_blocks, stream_rows
from .chain import Chain
from .influence import Error, Influence
from .pairing import Match, match

_NEGLIGIBLE = 0.05  # a cohort with a smaller share of the variance does not set the length of the bins


class SharedChains:
    """Chains, with those that share configurations merged. A part of a chain is paired as its whole is.

    Attributes
    ----------
    matches
        How each whole chain was tied to another.
    loose
        The whole chains that may share configurations with another, but cannot be tied to it, and why not.
        Their errors are added linearly, which is right at full correlation and too large otherwise.
    """

    def __init__(self, chains: Iterable[Chain], paired: bool | None = None) -> None:
        listed = list(dict.fromkeys(chains))
        self.matches: dict[Chain, Match] = {}
        self._failed: dict[tuple[Chain, Chain], Match] = {}
        self._unions: list[_Union] = []
        # The chains that know most about their configurations go first, and lend that to the others.
        waiting = sorted(
            dict.fromkeys(chain.whole for chain in listed),
            key=lambda one: (one.streams is None, one.configs is None, -len(one)),
        )
        while waiting:
            union = _Union(waiting.pop(0), listed)
            while joined := [chain for chain in waiting if self._join(union, chain, paired)]:
                waiting = [chain for chain in waiting if chain not in joined]
            self._unions.append(union)
        self.loose = {
            chain: why
            for pair, why in self._failed.items()
            if self._union_of(pair[0]) is not self._union_of(pair[1])
            for chain in pair
        }

    def error(self, influence: Influence) -> Error:
        parts = [union.error(influence) for union in self._unions]
        largest = max(parts, key=lambda part: part.sigma)
        apart, together = list(influence.inputs.values()), 0.0
        for part, union in zip(parts, self._unions, strict=True):
            if self.loose.keys().isdisjoint(union.wholes):
                apart.append(part.sigma)
            else:
                together += part.sigma
        return replace(largest, sigma=math.hypot(together, *apart))

    def correlations(self, influences: Sequence[Influence]) -> Array:
        """From the variances of the sum and the difference of each two, in units of their errors."""
        scaled = [one * (1 / (self.error(one).sigma or math.inf)) for one in influences]
        matrix = np.eye(len(scaled))
        for (i, ours), (j, theirs) in itertools.combinations(enumerate(scaled), 2):
            of_sum, of_difference = (self.error(one).sigma ** 2 for one in (ours + theirs, ours - theirs))
            matrix[i, j] = matrix[j, i] = (of_sum - of_difference) / (of_sum + of_difference or 1.0)
        return matrix

    def common_rows(self, first: Chain, second: Chain) -> tuple[Rows, Rows]:
        """The rows of either chain that are the same configurations, in the order of the second."""
        if (union := self._union_of(first)) is not self._union_of(second):
            return np.arange(0), np.arange(0)
        _, ours, theirs = np.intersect1d(union.slots(first), union.slots(second), return_indices=True)
        return ours[np.argsort(theirs)], np.sort(theirs)

    def delete_one(self, chain: Chain, influence: Influence, *, everywhere: bool = False) -> Array:
        """No shift, and then the shift from deleting each configuration of `chain` from every set.

        With `everywhere`, the configurations that only other chains have follow them.
        """
        home = self._union_of(chain)
        merged = home.merged(influence)
        terms = merged[home.slots(chain)]
        if everywhere:
            others = (union.merged(influence) for union in self._unions if union is not home)
            terms = np.concatenate([terms, np.delete(merged, home.slots(chain)), *others])
        return np.append(0.0, (terms.mean() - terms) * len(terms) / (len(terms) - 1))

    def _union_of(self, chain: Chain) -> _Union:
        return next(union for union in self._unions if chain.whole in union.wholes)

    def _join(self, union: _Union, chain: Chain, paired: bool | None) -> bool:
        slots = np.full(len(chain), -1)
        for member, theirs in union.wholes.items():
            if (member, chain) in self._failed or (slots >= 0).all():
                continue
            if (found := match(member, chain, paired)) and len(found.first):
                fresh = (slots[found.second] < 0) & ~np.isin(theirs[found.first], slots)
                slots[found.second[fresh]] = theirs[found.first[fresh]]
                self.matches = {member: found, chain: found} | self.matches
            elif found:
                self._failed[member, chain] = found
        if is_paired := bool((slots >= 0).any()):
            union.add(chain, slots)
        return is_paired


class _Cohort(NamedTuple):
    """The chains of a union that have exactly the same configurations."""

    chains: list[Chain]
    rows: list[Rows]  # slots in Markov order
    stride: int  # the usual step from one of its configurations to the next, in the union's


class _Union:
    """All the configurations of some whole chains, each in one slot. `wholes` has the slots of their rows."""

    def __init__(self, first: Chain, listed: Sequence[Chain]) -> None:
        self.wholes: dict[Chain, Rows] = {first: np.arange(len(first))}
        self._first, self._listed, (self._streams, self._positions) = first, listed, first.places

    def add(self, chain: Chain, slots: Rows) -> None:
        """`slots` is −1 for new configurations, which continue the streams of the rows that have one."""
        new, known, (streams, positions) = slots < 0, np.flatnonzero(slots >= 0), chain.places
        as_known = self._streams.max() + 1 + np.arange(streams.max() + 1)
        as_known[streams[known]] = self._streams[slots[known]]
        offset = self._positions[slots[known[-1]]] - positions[known[-1]]
        slots[new] = len(self._streams) + np.arange(new.sum())
        self._streams = np.append(self._streams, as_known[streams[new]])
        self._positions = np.append(self._positions, positions[new] + offset)
        self.wholes[chain] = slots

    def slots(self, chain: Chain) -> Rows:
        return self.wholes[chain.whole][chain.origin[1]] if chain.origin else self.wholes[chain]

    def merged(self, influence: Influence, chains: Iterable[Chain] | None = None) -> Array:
        """Each slot's influence, through some chains or through all."""
        total = np.zeros(len(self._streams))
        for chain in chains or influence.terms:
            if chain in influence.terms and chain.whole in self.wholes:
                slots = slice(len(chain)) if chain is self._first else self.slots(chain)
                total[slots] += influence.terms[chain]
        return total

    def error(self, influence: Influence) -> Error:
        """τ_int and the count are those of the cohort that matters most, on its own configurations.

        On the union, a sparse cohort has no neighbours, which would close the Γ-method's window at once. So
        the union is summed in bins of that cohort's stride.
        """
        present = [one for one in self._cohorts if not influence.terms.keys().isdisjoint(one.chains)]
        errors = [self._error_within(one, influence) for one in present]
        if len(errors) < 2:
            return errors[0] if errors else Error(0.0)
        shares = np.array([error.sigma for error in errors]) ** 2
        strides = np.array([one.stride for one in present])
        stride = int(strides.max(where=shares >= _NEGLIGIBLE * shares.max(), initial=1))
        cohort, own, terms = present[shares.argmax()], errors[shares.argmax()], self.merged(influence)
        bins = [np.add.reduceat(terms[one], np.arange(0, one.shape[1], stride), axis=1) for one in self._rows]
        length = max(len(cohort.chains[0]) * cohort.stride // stride, min(sum(one.size for one in bins), 4))
        (variance,), _ = gamma_of_blocks([one[None] for one in bins], length)
        return replace(own, sigma=math.sqrt(variance))

    def _error_within(self, cohort: _Cohort, influence: Influence) -> Error:
        (variance,), (tau,) = gamma_method(self.merged(influence, cohort.chains)[None], cohort.rows)
        chain = cohort.chains[0]
        return Error(math.sqrt(variance), float(tau), chain.effective() / (2 * float(tau)), chain.evenness)

    @cached_property
    def _rows(self) -> list[Rows]:
        return stream_rows(self._streams, self._positions)

    @cached_property
    def _cohorts(self) -> list[_Cohort]:
        chains = [chain for chain in self._listed if chain.whole in self.wholes]
        if all(len(chain) == len(self._streams) for chain in chains):
            return [_Cohort(chains, self._first.rows, 1)]
        members: dict[bytes, list[Chain]] = {}
        for chain in chains:
            members.setdefault(np.sort(self.slots(chain)).tobytes(), []).append(chain)
        ranks, cohorts = np.argsort(np.lexsort((self._positions, self._streams))), []
        for alike in members.values():
            slots = self.slots(alike[0])
            rows = [slots[block] for block in stream_rows(self._streams[slots], self._positions[slots])]
            cohorts.append(_Cohort(alike, rows, int(np.median(np.diff(np.sort(ranks[slots])).astype(float)))))
        return cohorts
