"""What a rule may know beside the offers: who is there, where, and on what terms."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.randomness import Draws


class MarketContext:
    """The facts about members, prices and the feeder that rules may use."""

    def __init__(self, inputs: Inputs) -> None:
        self.sharing = inputs.scenario.sharing
        self.clock = inputs.clock
        self.feeder = inputs.feeder
        self.members = inputs.participants.members
        self.names = tuple(inputs.participants.names)
        self.price_level = inputs.contracts["community"].price_level
        self.sell_level = inputs.contracts["community"].sell_level
        self.has_common_meter = inputs.one_meter is not None
        self.coefficients = inputs.coefficients
        self.is_plant = _read_only([member.kind == "plant" for member in self.members])
        # This is the share of the pool that the batteries' coefficients leave to
        # members.
        self.members_share = max(
            1 - sum(b.coefficient or 0 for b in inputs.participants.batteries), 0
        )
        vat = np.array([t.shared_vat for t in inputs.contracts["community"].tariffs])
        self.shared_vat: Array | None = vat if vat.any() else None
        self.shared_charges = inputs.contracts["community"].shared
        self._inputs = inputs
        # Households that are not in the community this year; None if all are.
        self.outside: Mask | None = None
        self.takes_part = np.array([not member.is_buyer for member in self.members])
        self._seed = inputs.scenario.seed_of_behaviour
        self._draws: dict[tuple[str, tuple[str, ...]], Draws] = {}
        self._tagged: dict[str, Mask] = {}

    def follow_new_prices(self) -> None:
        """Forget what was worked out from the prices, after a fork has changed them."""
        self.shared_charges = self._inputs.contracts["community"].shared
        for name in ("mean_prices", "mean_limits"):
            vars(self).pop(name, None)

    def leave_out(self, outside: Mask) -> None:
        self.outside = outside.copy() if outside.any() else None
        self.takes_part = ~outside & (
            np.arange(len(outside)) < self._inputs.participants.inside
        )

    @property
    def is_deserted(self) -> bool:
        """Whether every household has left."""
        consumers = self._inputs.participants.consumers
        return self.outside is not None and bool(self.outside[:consumers].all())

    @property
    def members_load_shares(self) -> Array:
        """The `load_shares`, rescaled to those who are members this year."""
        if self.outside is None:
            return self.load_shares
        weights = self.load_shares * self.takes_part
        weights = weights if weights.any() else self.takes_part * 1.0
        return weights / weights.sum()

    def draws(self, purpose: str, *names: str) -> Draws:
        """Return the random numbers for one purpose, of these agents or all members."""
        if (purpose, names) not in self._draws:
            self._draws[purpose, names] = Draws(
                self._seed, names or self.names, purpose
            )
        return self._draws[purpose, names]

    def reseed(self, seed: int) -> None:
        """Let all later draws of rules and strategies follow from this seed."""
        self._seed, self._draws = seed, {}

    def tagged(self, tag: str) -> Mask:
        if tag not in self._tagged:
            self._tagged[tag] = _read_only([tag in own.tags for own in self.members])
        return self._tagged[tag]

    @cached_property
    def groups(self) -> tuple[Mask, ...]:
        """A mask of the members of each group that has more than one."""
        names = np.array([member.group for member in self.members])
        distinct, sizes = np.unique(names, return_counts=True)
        return tuple(_read_only(names == name) for name in distinct[sizes > 1])

    @cached_property
    def load_shares(self) -> Array:
        """Each consumer's share of the first year's load, or else equal shares.

        They are equal if there is no load, or if a community battery may not know it
        because it goes by a forecast.
        """
        weights, participants = (
            self._inputs.first_year_demand_kwh(),
            self._inputs.participants,
        )
        if any(battery.forecast != "exact" for battery in participants.batteries):
            weights[:] = 1.0
        weights[participants.consumers :] = 0
        if not weights.any():
            weights[: participants.inside] = 1.0
        return weights / weights.sum()

    @cached_property
    def mean_prices(self) -> tuple[Array, Array]:
        """The first year's buy and sell prices, for the community as a whole."""
        if common := self._inputs.one_meter:
            return common.buy.mean(np.ones(1)), common.sell.mean(np.ones(1))
        contracts = self._inputs.contracts["community"]
        generates = np.array([m.generates for m in self.members])
        sellers = generates / generates.sum() if generates.any() else self.load_shares
        return contracts.buy.mean(self.load_shares), contracts.sell.mean(sellers)

    @cached_property
    def mean_limits(self) -> tuple[Array, Array]:
        """The `mean_prices`, with the buy price net of the charges on shared energy."""
        buy, sell = self.mean_prices
        if self.shared_charges is not None:
            buy = buy - self.shared_charges.mean(self.load_shares)
        vat = 0.0 if self.shared_vat is None else self.shared_vat @ self.load_shares
        return (buy - self.sharing.fee) / (1 + vat), sell

    @cached_property
    def partners(self) -> Mask:
        """Whether a member, by row, names another, by column, among its `partners`."""
        names = np.array([(own.name, own.group) for own in self.members])
        named = [np.isin(names, own.partners).any(axis=1) for own in self.members]
        return _read_only(named)

    @cached_property
    def distances(self) -> Array:
        """The number of lines between any two members, as members x members."""
        import networkx as nx
        from scipy.sparse.csgraph import shortest_path

        count = len(self.names)
        nodes = list(dict.fromkeys([*self.names, *self.feeder]))
        lines = nx.to_scipy_sparse_array(self.feeder, nodes)
        hops = shortest_path(lines, unweighted=True, indices=np.arange(count))
        return _read_only(hops[:, :count])

    @cached_property
    def pairs_by_distance(self) -> tuple[Integers, Integers, Integers]:
        """The two ends of all pairs of members, the nearest on the feeder first.

        The third array has the position at which each distance starts.
        """
        hops, (one, other) = self.distances, np.triu_indices(len(self.names), k=1)
        order = np.argsort(hops[one, other], kind="stable")
        one, other = one[order], other[order]
        starts = np.flatnonzero(np.diff(hops[one, other], prepend=-1, append=-1))
        return _read_only(one), _read_only(other), _read_only(starts)


def _read_only(values: ArrayLike) -> np.ndarray:
    """Return an array that rules can be given, and that they cannot change."""
    array = np.asarray(values)
    array.flags.writeable = False
    return array
