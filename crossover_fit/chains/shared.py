"""Several sets of spectra, merged where they share configurations, and the errors that follow."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..numeric import Array
from .autocorrelation import Rows, gamma_method, laid_end_to_end, stream_rows
from .chain import Chain
from .influence import Error, Influence
from .pairing import UNMATCHED, Match, match

_NEGLIGIBLE = 0.05  # a cohort with a smaller share of the variance does not set the length of the bins


class SharedChains:
    """Chains, with those that share configurations merged. `matches` says how each was tied to another.

    `unmatched` lists the chains that share configurations with another, but cannot be tied to it. Their
    errors are added linearly, which is right at full correlation and too large otherwise.
    """

    def __init__(self, chains: Iterable[Chain], paired: bool | None = None) -> None:
        self._groups: list[_Group] = []
        self.matches: dict[Chain, Match] = {}
        self._loose_ties: list[tuple[Chain, Chain]] = []
        # The chains that know most about their configurations go first, and lend that to the others.
        waiting = sorted(
            dict.fromkeys(chains), key=lambda one: (one.streams is None, not one.numbered, -len(one))
        )
        while waiting:
            group = _Group(waiting.pop(0))
            while joined := [chain for chain in waiting if self._join(group, chain, paired)]:
                waiting = [chain for chain in waiting if chain not in joined]
            self._groups.append(group)
        self.unmatched = {
            chain for tie in self._loose_ties if self._home(tie[0]) is not self._home(tie[1]) for chain in tie
        }

    def error(self, influence: Influence) -> Error:
        parts = [group.error(influence) for group in self._groups]
        largest = max(parts, key=lambda part: part.sigma)
        apart, together = list(influence.inputs.values()), 0.0
        for part, group in zip(parts, self._groups, strict=True):
            if self.unmatched.isdisjoint(group.slots):
                apart.append(part.sigma)
            else:
                together += part.sigma
        sigma = math.hypot(together, *apart)
        return Error(sigma, largest.tau, largest.independent)

    def delete_one(self, chain: Chain, influence: Influence, *, everywhere: bool = False) -> Array:
        """No shift, and then the shift from deleting each configuration of `chain` from every set.

        With `everywhere`, the configurations that only other chains have follow them.
        """
        home = self._home(chain)
        merged = home.merged(influence)
        terms = merged[home.slots[chain]]
        if everywhere:
            others = (group.merged(influence) for group in self._groups if group is not home)
            terms = np.concatenate([terms, np.delete(merged, home.slots[chain]), *others])
        return np.append(0.0, (terms.mean() - terms) * len(terms) / (len(terms) - 1))

    def _home(self, chain: Chain) -> _Group:
        return next(group for group in self._groups if chain in group.slots)

    def _join(self, group: _Group, chain: Chain, paired: bool | None) -> bool:
        slots, by_number = np.full(len(chain), -1), True
        for member, theirs in group.slots.items():
            if (member, chain) in self._loose_ties or (slots >= 0).all():
                continue
            if (found := match(member, chain, paired)) is UNMATCHED:
                self._loose_ties.append((member, chain))
            elif found is not None:
                fresh = (slots[found.second] < 0) & ~np.isin(theirs[found.first], slots)
                slots[found.second[fresh]] = theirs[found.first[fresh]]
                by_number &= found.by_number
                self.matches.setdefault(member, found)
                self.matches.setdefault(chain, found)
        if (slots < 0).all():
            return False
        group.add(chain, slots, by_number)
        return True


class _Cohort(NamedTuple):
    """The chains of a group that have exactly the same configurations."""

    chains: list[Chain]
    rows: list[Rows]  # slots in Markov order
    size: int
    stride: int  # the usual step from one of its configurations to the next, in the group's


class _Group:
    """The union of some chains' configurations. `slots` places each chain's rows in it."""

    def __init__(self, chain: Chain) -> None:
        (self._streams, self._positions), self._rows = chain.places, chain.rows
        self.slots: dict[Chain, Rows] = {chain: np.arange(len(chain))}
        self._in_order = {chain}  # those whose slots are their rows, which saves much indexing
        self._cohorts = [_Cohort([chain], self._rows, len(chain), 1)]

    def add(self, chain: Chain, slots: Rows, by_number: bool) -> None:
        """`slots` is −1 for new configurations, which take their place from the next row that has one."""
        new, known = np.flatnonzero(slots < 0), np.flatnonzero(slots >= 0)
        anchors = known[np.minimum(np.searchsorted(known, new), len(known) - 1)]
        labelled = by_number and chain.streams is not None and next(iter(self.slots)).streams is not None
        streams = chain.places[0][new] if labelled else self._streams[slots[anchors]]
        positions = chain.places[1][new] if by_number else self._positions[slots[anchors]] + new - anchors
        slots[new] = len(self._streams) + np.arange(len(new))
        self._streams, self._positions = (
            np.append(self._streams, streams),
            np.append(self._positions, positions),
        )
        self.slots[chain] = slots
        if np.array_equal(slots, np.arange(len(chain))):
            self._in_order.add(chain)
        if len(self._cohorts) == 1 and len(chain) == len(self._streams) == self._cohorts[0].size:
            self._cohorts[0].chains.append(chain)
        else:
            self._rows, self._cohorts = stream_rows(self._streams, self._positions), self._find_cohorts()

    def merged(self, influence: Influence, chains: Iterable[Chain] | None = None) -> Array:
        total = np.zeros(len(self._streams))
        for chain in chains or self.slots:
            if chain in influence.terms:
                total[slice(len(chain)) if chain in self._in_order else self.slots[chain]] += influence.terms[
                    chain
                ]
        return total

    def error(self, influence: Influence) -> Error:
        """τ_int and the count are those of the cohort that matters most, on its own configurations.

        On the union, a sparse cohort has no neighbours, which would close the Γ-method's window at once. So
        the union is summed in bins of that cohort's stride.
        """
        present = [one for one in self._cohorts if not influence.terms.keys().isdisjoint(one.chains)]
        errors = [_error(self.merged(influence, one.chains), one.rows, one.size) for one in present]
        if len(errors) < 2:
            return errors[0] if errors else Error(0.0)
        shares = np.array([error.sigma for error in errors]) ** 2
        stride = max(
            one.stride
            for one, share in zip(present, shares, strict=True)
            if share >= _NEGLIGIBLE * shares.max()
        )
        cohort, own = present[shares.argmax()], errors[shares.argmax()]
        series, rows = _binned(self.merged(influence), self._rows, stride)
        length = max(cohort.size * cohort.stride // stride, min(len(series), 4))
        return Error(_error(series, rows, length).sigma, own.tau, own.independent)

    def _find_cohorts(self) -> list[_Cohort]:
        members: dict[bytes, list[Chain]] = {}
        for chain, slots in self.slots.items():
            members.setdefault(np.sort(slots).tobytes(), []).append(chain)
        ranks, cohorts = np.argsort(np.lexsort((self._positions, self._streams))), []
        for chains in members.values():
            slots = self.slots[chains[0]]
            rows = [slots[block] for block in stream_rows(self._streams[slots], self._positions[slots])]
            stride = int(np.median(np.diff(np.sort(ranks[slots])).astype(float)))
            cohorts.append(_Cohort(chains, rows, len(slots), stride))
        return cohorts


def _error(terms: Array, rows: Sequence[Rows], length: int) -> Error:
    (variance,), (tau,) = gamma_method(terms[None], rows, length)
    return Error(math.sqrt(variance), float(tau), float(length / (2 * tau)))


def _binned(terms: Array, rows: Sequence[Rows], stride: int) -> tuple[Array, list[Rows]]:
    """Sums over `stride` configurations within each stream, and their rows."""
    blocks = [np.add.reduceat(terms[block], np.arange(0, block.shape[1], stride), axis=1) for block in rows]
    return laid_end_to_end(blocks)
