"""One design's inputs under other weather, loads and prices. Its equipment stays."""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Integers
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.inputs.devices import Duties, Duty
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Shelf, Sources
from commonwatt.runs.planner.uncertainty.luck import Luck
from commonwatt.runs.planner.uncertainty.prices import Prices
from commonwatt.runs.planner.uncertainty.weather import WeatherYears, reseeded
from commonwatt.runs.report.wording import listed, rate

DEMAND_SPREAD = 0.10  # assumed


class Source(NamedTuple):
    source: str
    varied: bool
    how: str


class Futures:
    def __init__(self, inputs: Inputs, shelf: Shelf) -> None:
        self._inputs, self._shelf = inputs, shelf
        spreads, members = inputs.scenario.uncertainty, inputs.roster.members
        self._prices = Prices(spreads, inputs.clock.years)
        self._weather = WeatherYears(inputs, shelf)
        self._is_drawn = np.array(
            [bool(m.load and m.load.is_synthetic) for m in members]
        )
        if spreads.demand_spread is None:
            self._demand_spread = DEMAND_SPREAD * self._is_drawn
        else:
            has_load = np.array([bool(member.load) for member in members])
            self._demand_spread = spreads.demand_spread * has_load
        self.sources = [
            Source("weather", *self._weather.account()),
            Source("loads", *self._account_of_loads()),
            Source("buy_prices", *self._prices.account("buy")),
            Source("sell_prices", *self._prices.account("sell")),
        ]

    def inputs(self, draw: int, varied: Collection[str]) -> Inputs:
        """What is not `varied` is as the scenario has it."""
        own = self._inputs
        luck, seed = Luck(own.scenario.seed, draw), own.scenario.seed
        seed = luck.seed("loads") if "loads" in varied else seed
        # On a shelf of its own, so that what one future makes is let go with it.
        sources = Sources(reseeded(own.scenario, seed), copy(self._shelf))
        locality = Locality(Sources(own.scenario, sources.shelf))
        if "weather" in varied:
            own, locality = (
                replace(own, arrays=self._weather.arrays(luck)),
                self._weather.locality,
            )
        if "loads" in varied:
            load_kwh = Demand(sources, locality, own.clock).columns(own.roster.members)
            logs = self._demand_spread * luck.normal_for_each(
                "demand", own.roster.names
            )
            own = replace(own, load_kwh=load_kwh.scaled(np.exp(logs)))
        if own.duties and {"weather", "loads"} & set(varied):
            duties = Duties(sources, locality, own.clock).of(own.roster)
            if "weather" in varied:
                picks = self._weather.picks(luck)
                duties = {key: _in_years(duty, picks) for key, duty in duties.items()}
            own = replace(own, duties=duties)
        return self._repriced(own, luck, varied)

    def _repriced(self, own: Inputs, luck: Luck, varied: Collection[str]) -> Inputs:
        sides = zip(
            ("buy_prices", "sell_prices"), self._prices.factors(luck), strict=True
        )
        factors = [
            path if side in varied else np.ones_like(path) for side, path in sides
        ]
        # Bases that share their contracts go on sharing them, which saves bills.
        along = {id(one): one.along(*factors) for one in own.contracts.values()}
        return replace(
            own,
            contracts={basis: along[id(one)] for basis, one in own.contracts.items()},
            one_meter=own.one_meter and own.one_meter.along(*factors),
        )

    def _account_of_loads(self) -> tuple[bool, str]:
        inputs, said = self._inputs, []
        if self._is_drawn.any():
            said.append("Synthetic loads are drawn anew.")
        if inputs.duties:
            said.append(
                "So are the habits of devices."
                if said
                else "The habits of devices are drawn anew."
            )
        if spread := float(self._demand_spread.max()):
            is_stated = inputs.scenario.uncertainty.states("demand_spread")
            said.append(
                f"Each {'load' if is_stated else 'synthetic load'} is higher or lower "
                f"for the whole run, by {rate(spread)}{' (assumed)' * (not is_stated)}."
            )
        varies = bool(said)
        strays = self._is_drawn | (self._demand_spread > 0)
        members = zip(inputs.roster.members, strays, strict=True)
        if fixed := [m.name for m, own in members if (m.load or m.meter) and not own]:
            said.append(f"The measured or given load of {listed(fixed)} does not vary.")
        return varies, " ".join(said) or "There are none."


def _in_years(duty: Duty, picks: Integers) -> Duty:
    heat_kwh, cop = (
        [own[p % len(own)] for p in picks] for own in (duty.heat_kwh, duty.cop)
    )
    return replace(duty, heat_kwh=heat_kwh, cop=cop)
