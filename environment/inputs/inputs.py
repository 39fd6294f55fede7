"""Everything that a run reads, on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from commonwatt.config.bases import Counterfactual
from commonwatt.config.limits import best_window
from commonwatt.config.participants import Participants
from commonwatt.config.schema.scenario import (
    Scenario,
)
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.billing.contracts import Contracts
from commonwatt.environment.billing.prices import MarketRate
from commonwatt.environment.clock import Clock
from commonwatt.environment.columns import Columns
from commonwatt.environment.feeder.network import Network
from commonwatt.environment.inputs.assets import AssetInputs
from commonwatt.environment.inputs.devices import DemandProfile
from commonwatt.environment.inputs.generation import Layer


@dataclass(frozen=True, eq=False)
class Inputs:
    """The series, contracts and network that are prepared for a run."""

    scenario: Scenario
    participants: Participants
    clock: Clock
    feeder: nx.Graph
    network: Network | None  # None without a power flow
    load_kwh: Columns
    arrays: list[Layer]
    assets: list[AssetInputs]  # the registered ones, member by member
    demand_profiles: dict[tuple[str, str], DemandProfile]  # by member and device
    contracts: dict[Counterfactual, Contracts]
    one_meter: Contracts | None
    coefficients: Columns | None
    incentive_per_kwh: dict[str, list[MarketRate]]  # its first rate, then its bands'
    co2_g_per_kwh: Array | float | None
    sha256: dict[str, str]
    synthetic: list[str]
    warnings: list[str]
    # The values that a search chose, by scenario key. It is None before the search.
    found: Mapping[str, Any] | None = None

    @property
    def best_window(self) -> int:
        return best_window(len(self.participants.members))

    def first_year_demand_kwh(self) -> Array:
        """Return each member's first-year load, with an estimate for its devices."""
        intervals = self.clock.first_year_intervals
        demand_kwh = self.load_kwh.totals(intervals)
        for column, member in enumerate(self.participants.members):
            for name in member.devices:
                demand_kwh[column] += self.demand_profiles[member.name, name].drawn_kwh(
                    intervals
                )
        return demand_kwh

    def first_year_generation_kwh(self, rows: slice) -> Array:
        layers = zip(self.arrays, self.at_start, strict=False)
        return np.sum([layer.read(rows, 0, there) for layer, there in layers], axis=0)

    @cached_property
    def at_start(self) -> Mask:
        """Which equipment is there at the start, as PV layers and battery x members."""
        there = np.ones(
            (len(self.arrays) + 1, len(self.participants.members)), dtype=bool
        )
        for column, member in enumerate(self.participants.members):
            for slot, pv in enumerate(member.pv):
                there[slot, column] = pv.bought == 1
            there[-1, column] = not member.battery or member.battery.bought == 1
        return there

    @cached_property
    def equipped(self) -> Mask:
        """Which equipment each member has or may buy, in the shape of `at_start`."""
        members = self.participants.members
        pv = [
            [bool(m.meter) for m in members] if layer.is_metered else layer.kwp != 0
            for layer in self.arrays
        ]
        return np.array([*pv, [bool(m.battery and m.battery.kwh) for m in members]])

    @cached_property
    def pv_kwp(self) -> Array:
        return np.sum([layer.kwp for layer in self.arrays], axis=0)
