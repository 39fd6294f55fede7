"""The search among designs. It knows only each slot's number of options.

Where there are too many designs to run, it is a pattern search (Hooke and Jeeves, 1961)
with restarts. Nothing is drawn, and no clock is read, so the answer is always the same.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, compress, product
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.runs.analysis.sizing.space import Design

Group = Sequence[int]  # slots that move together

# The shares of the runs that may be spent when the first climb, and the front, end.
_FIRST_CLIMB, _FRONT = 0.6, 0.85
_FRONT_WEIGHTS = (1.0, 0.5, 0.75, 0.25, 0.9)
_PAIRS_TRIED = 4
_MOST_PAIRED = 60
_FEW_OPTIONS = 12


class Score(NamedTuple):
    goals: Array  # more is better; the first breaks ties
    shortfalls: Array  # on one scale; a limit is met where this is not above 0


class Search:
    """A search that runs at most `runs` designs.

    A slot is one piece of equipment, and a design picks one option for each slot.
    """

    def __init__(
        self,
        options: Sequence[int],
        kinds: Sequence[Group],
        run: Callable[[list[Design]], Iterable[Score]],
        runs: int,
    ) -> None:
        self._top = np.array(options) - 1
        self._kinds, self._run, self._runs = kinds, run, runs
        self._slots = [[slot] for slot in range(len(options))]
        self._allowed = runs
        self.is_exhaustive = math.prod(options) <= runs
        self.ran_out = False
        self.scores: dict[Design, Score] = {}

    def best(self, start: Design, goal: int, also: Iterable[Design] = ()) -> Design:
        """Return the best design for the goal in that position.

        The search begins with `start` and with the designs in `also`. It looks along
        the front between the goals too.
        """
        if self.is_exhaustive:
            self._try(product(*(range(top + 1) for top in self._top)))
            return self._leader(self._only(goal))
        self._allowed = math.ceil(_FIRST_CLIMB * self._runs)
        self._try([*self._seeds(start), *also])
        weights = self._only(goal)
        self._climb(self._leader(weights), weights, self._kinds)
        self._climb(self._leader(weights), weights, self._slots, 1 / 8)
        self._allowed = math.ceil(_FRONT * self._runs)
        for mixed in self._mixes():
            self._climb(self._leader(mixed), mixed, self._kinds, least_stride=1 / 8)
        self._allowed = self._runs
        while self._improve(weights):
            pass
        self.ran_out = len(self.scores) >= self._runs
        while self._fill_front() or self._improve(weights):
            pass
        return self._leader(weights)

    def _seeds(self, start: Design) -> Iterator[Design]:
        """Yield the stated design, and ones with each kind at no, half or full size."""
        yield start
        shares = sorted(
            product((0, 1, 0.5), repeat=len(self._kinds)), key=lambda s: len(set(s))
        )
        for own in shares[: max(self._runs // 12, 3)]:
            design = np.zeros_like(self._top)
            for kind, share in zip(self._kinds, own, strict=True):
                design[kind] = np.ceil(share * self._top[kind])
            yield tuple(design.tolist())

    def _climb(
        self,
        here: Design,
        weights: Array,
        groups: Sequence[Group],
        stride: float = 1 / 4,
        least_stride: float = 0,
    ) -> None:
        """Move to better designs, stepping each group up and down.

        A step is `stride` of the group's range. It is halved whenever no move gains,
        down to `least_stride` or a single option.
        """
        while groups and here in self.scores and len(self.scores) < self._allowed:
            steps = np.maximum(np.floor(stride * self._top), 1).astype(int)
            moves = [
                self._moved(here, group, sign * steps)
                for group in groups
                for sign in (1, -1)
            ]
            tried = self._try(move for move in moves if move != here)
            tried += self._try(self._joined(here, tried, weights))
            best = min([here, *tried], key=lambda d: _rank(self.scores[d], weights))
            if best != here:
                here = best
            elif stride <= least_stride or all(steps[g].max() == 1 for g in groups):
                return
            else:
                stride /= 2

    def _joined(
        self, here: Design, moves: list[Design], weights: Array
    ) -> list[Design]:
        """Return combinations of moves whose summed effects promise a better design.

        A pair trades one thing for another within a limit, and a chain makes many
        moves.
        """
        base, origin = self.scores[here], np.array(here)

        def promised(own: Sequence[Design]) -> tuple[float, ...]:
            sums = zip(base, *(self.scores[move] for move in own), strict=True)
            score = Score(*(sum(rest) - (len(own) - 1) * at for at, *rest in sums))
            return _rank(score, weights)

        def are_apart(own: Sequence[Design]) -> bool:
            return bool(((np.array(own) != origin).sum(axis=0) <= 1).all())

        moves = sorted(moves, key=lambda move: promised([move]))
        chain = moves[:1]
        for move in moves[1:]:
            if are_apart([*chain, move]) and promised([*chain, move]) < promised(chain):
                chain.append(move)
        pairs = filter(are_apart, combinations(moves[:_MOST_PAIRED], 2))
        hopes = [
            chain,
            chain[: len(chain) // 2],
            *sorted(pairs, key=promised)[:_PAIRS_TRIED],
        ]
        return [
            tuple((np.sum(own, axis=0) - (len(own) - 1) * origin).tolist())
            for own in hopes
            if len(own) > 1 and promised(own) < _rank(base, weights)
        ]

    def _improve(self, weights: Array) -> bool:
        """Fix one slot at another option and adapt the rest. Return True on a gain.

        This finds a battery that pays only with more PV, or a bargain in a catalogue.
        """
        leader = self._leader(weights)
        self._climb(leader, weights, self._slots, 0)
        kicks = [
            (abs(level - leader[slot]), slot, level)
            for slot, top in enumerate(self._top.tolist())
            for level in (
                range(top + 1)
                if top < _FEW_OPTIONS
                else {0, top, *range(leader[slot] - 3, leader[slot] + 4)}
            )
            if 0 <= level <= top and level != leader[slot]
        ]
        for _, slot, level in sorted(kicks):
            if self._leader(weights) != leader or len(self.scores) >= self._allowed:
                break
            kicked = (*leader[:slot], level, *leader[slot + 1 :])
            self._try([kicked])
            others = [group for group in self._slots if group != [slot]]
            self._climb(kicked, weights, others, 1 / 8)
        return self._leader(weights) != leader

    def _fill_front(self) -> bool:
        """Try the neighbours of designs on the front. Return False if none was new."""
        allowed = [d for d, own in self.scores.items() if (own.shortfalls <= 0).all()]
        goals = np.array([self.scores[design].goals for design in allowed])
        steps, before = np.maximum(self._top // 8, 1), len(self.scores)
        self._try(
            self._moved(design, kind, sign * steps)
            for kind in self._kinds
            for design in compress(allowed, pareto_front(goals))
            for sign in (1, -1)
        )
        return len(self.scores) > before

    def _mixes(self) -> Iterator[Array]:
        """Yield weights that mix the first goal with each other, scaled by range."""
        ranges = np.ptp([score.goals for score in self.scores.values()], axis=0)
        yield self._only(0)
        for weight, other in product(_FRONT_WEIGHTS, range(1, len(ranges))):
            mixed = (1 - weight) * self._only(0) + weight * self._only(other)
            yield mixed / np.where(ranges > 0, ranges, 1)

    def _only(self, goal: int) -> Array:
        return np.eye(len(next(iter(self.scores.values())).goals))[goal]

    def _leader(self, weights: Array) -> Design:
        return min(self.scores, key=lambda d: (_rank(self.scores[d], weights), d))

    def _moved(self, design: Design, group: Group, steps: np.ndarray) -> Design:
        moved = np.array(design)
        moved[group] += steps[group]
        return tuple(np.clip(moved, 0, self._top).tolist())

    def _try(self, designs: Iterable[Design]) -> list[Design]:
        """Run the new designs while runs are left, and return all that have a score."""
        wanted = list(dict.fromkeys(designs))
        new = [design for design in wanted if design not in self.scores]
        new = new[: max(self._allowed - len(self.scores), 0)]
        self.scores.update(zip(new, self._run(new), strict=True))
        return [design for design in wanted if design in self.scores]


def _rank(score: Score, weights: Array) -> tuple[float, ...]:
    """Return a sort key that is lowest for the best design. The limits come first.

    It is rounded, so that numerical noise does not break a tie.
    """
    missed = float(np.maximum(score.shortfalls, 0).sum())
    aim = float(score.goals @ weights)
    return float(f"{missed:.9g}"), -round(aim, 9), -round(score.goals[0], 6)


def pareto_front(goals: Array) -> np.ndarray:
    """Return which rows are on the Pareto front. More is better in each column."""
    goals = goals.round(9)
    return np.array(
        [not ((goals >= own).all(1) & (goals > own).any(1)).any() for own in goals],
        bool,
    )
