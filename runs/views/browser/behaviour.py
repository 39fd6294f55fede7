"""Members' strategies and learners' margins, sampled over the whole run so far."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from commonwatt.agents.strategies.imitator import Imitator
from commonwatt.environment.arrays import Array
from commonwatt.runs.model import Community

# The time between samples doubles after this many, so a long run has only hundreds.
_SAMPLES_A_DOUBLING = 48


def played(model: Community) -> list[str]:
    """Return each member's strategy. An imitator's says what it does just now."""
    mix = model.membership.strategies
    names = [table.name for table in mix.tables]
    for strategy in mix.in_use:
        if isinstance(strategy, Imitator):
            for column in np.flatnonzero(strategy.members):
                rides = strategy.free_rides[column]
                names[column] += " (rides free)" if rides else " (gives)"
    return names


class Sample(NamedTuple):
    """The state of the households and member buildings, after `cleared` intervals."""

    cleared: int
    counts: dict[str, int]  # of members, by strategy
    mean_margins: dict[str, float]  # by the strategies that learn one
    margins: Array  # by member; NaN for one that learns none

    @classmethod
    def of(cls, model: Community) -> "Sample":
        mix, participants = model.membership.strategies, model.inputs.participants
        margins, means = np.full(len(participants.members), np.nan), {}
        for strategy in mix.in_use:
            if strategy.margins is not None:
                learners = np.flatnonzero(strategy.members)
                margins[learners] = strategy.margins[learners]
                means[mix.tables[learners[0]].name] = float(margins[learners].mean())
        counts = Counter(played(model)[: participants.consumers])
        return cls(model.interval, dict(counts), means, margins)


class Behaviour:
    """The samples so far. Their times do not depend on how the model was stepped."""

    def __init__(self, model: Community, intervals_a_day: int) -> None:
        self._a_day = intervals_a_day
        self.samples: list[Sample] = []
        self.next_sample = 0  # the number of cleared intervals at which one is due
        self.sample(model)

    def sample(self, model: Community) -> None:
        self.samples.append(Sample.of(model))
        has_own_agents = any(getattr(a, "plugin", None) for a in model.agents)
        if not (has_own_agents or model.membership.strategies.reacts):
            # Nothing can change, so no step has to be cut short for a sample.
            self.next_sample = model.clock.intervals
            return
        stride = model.clock.settlement_steps
        while 2 * stride * _SAMPLES_A_DOUBLING <= model.interval:
            # Whole days keep the time of day the same, on which margins depend.
            stride = (
                min(2 * stride, self._a_day) if stride < self._a_day else 2 * stride
            )
        self.next_sample = (model.interval // stride + 1) * stride

    def until_now(self, model: Community) -> list[Sample]:
        return [*self.samples, Sample.of(model)]

    def strategies(self, model: Community) -> list[str]:
        """Return every strategy seen, in the order of its first appearance."""
        names = [name for own in self.samples for name in own.counts]
        names += played(model)
        return list(dict.fromkeys(names))
