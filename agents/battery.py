"""A battery as an agent: its state, and what may be set between steps."""

import math
from typing import Any

from commonwatt.agents.attributes import Fixed, SetPointSetting, Setting
from commonwatt.agents.base import Trader, overrides
from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.view import View
from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Amount, Efficiency, Fraction
from commonwatt.config.validation import validate_value
from commonwatt.environment.dispatch.controller import Controller
from commonwatt.environment.turnover.history import BATTERY

# The settings that are arrays of a `Bank`. The others are set through these.
_PHYSICAL = (
    *("kwh", "kw", "stored_kwh", "soc_min", "soc_max"),
    *("charge_efficiency", "discharge_efficiency"),
)


class Battery(Trader):
    """A battery of a member, or of the community.

    A member's battery serves only that member, before it makes its offer. A community
    battery takes and gives what the sharing leaves, or else bids in an auction.
    """

    kind = "battery"

    charge_efficiency = Setting("_bank.charge_efficiency", Efficiency)
    discharge_efficiency = Setting("_bank.discharge_efficiency", Efficiency)
    soc_min = Setting("_bank.soc_min", Fraction)
    soc_max = Setting("_bank.soc_max", Fraction)

    setpoint_kw = SetPointSetting("_controller.setpoint_kw")

    _kwh = Setting("_bank.kwh", Amount)
    _stored_kwh = Setting("_bank.stored_kwh", Amount)

    owners = Fixed("_owners")
    strategy = Fixed("_strategy")

    def connect(self, controller: Controller, column: int, user: Any) -> None:
        """Find its state. `user` is its member, or else the community's storage."""
        self._controller, self._bank = controller, controller.bank
        self._column, self._user = column, user
        self._memory: dict[str, Any] = {}
        is_bidding = isinstance(user, CommunityStorage) and user.column is not None
        if is_bidding and overrides(type(self), "offer"):
            user.membership.strategies.let_bid(user.column, self)

    def __setattr__(self, name: str, value: Any) -> None:
        """Change a member's battery in the run of that member alone as well."""
        super().__setattr__(name, value)
        if name in _PHYSICAL and not isinstance(self._user, CommunityStorage):
            twin = self.model.membership.by_basis["alone"].batteries.bank
            getattr(twin, name)[self.column] = getattr(self._bank, name)[self.column]
            if name == "kwh":
                most_kwh = self.kwh * self.soc_max
                twin.stored_kwh[self.column] = min(
                    twin.stored_kwh[self.column], most_kwh
                )

    @property
    def view(self) -> View:
        """Its member's view of the coming interval, or else the community's."""
        if not isinstance(self._user, CommunityStorage):
            return self._user.view
        return self.model.views().of_community(self.name, self.soc, self._memory)

    @property
    def _owners(self) -> dict[str, float]:
        if isinstance(self._user, CommunityStorage):
            return self.model.ledger.owners(self.name)
        return {self._user.name: 1.0}

    @property
    def _strategy(self) -> str | None:
        user = self._user
        if not (isinstance(user, CommunityStorage) and user.table.strategy):
            return None
        if user.column is None:
            return user.table.strategy.name
        return user.membership.strategies.tables[user.column].name

    @property
    def kwh(self) -> float:
        """Its capacity. A battery that is made smaller loses what no longer fits."""
        return self._kwh

    @kwh.setter
    def kwh(self, kwh: float) -> None:
        place, history = f"{self.name}.kwh", self.model.ledger.history
        is_a_members = self.node != self.name
        is_to_come = (
            is_a_members
            and history
            and history.bought[BATTERY, self.column] > history.year
        )
        if is_to_come or not (is_a_members or self._user.is_bought):
            remedy = "Step to the year in which it is."
            raise InputError("cannot be set: it is not bought yet", remedy, place=place)
        self._kwh = validate_value(Amount, kwh, place=place)
        self._stored_kwh = min(self._stored_kwh, self._kwh * self.soc_max)

    @property
    def kw(self) -> float:
        """Its power each way; infinite if it has no limit."""
        return float(self._bank.kw[self.column])

    @kw.setter
    def kw(self, kw: float) -> None:
        if kw != math.inf:
            kw = validate_value(Amount, kw, place=f"{self.name}.kw")
        self._bank.kw[self.column] = kw

    @property
    def stored_kwh(self) -> float:
        return self._stored_kwh

    @stored_kwh.setter
    def stored_kwh(self, kwh: float) -> None:
        place = f"{self.name}.stored_kwh"
        if validate_value(Amount, kwh, place=place) > self.kwh:
            remedy = f"Its capacity is {self.kwh:g} kWh."
            raise InputError(f"cannot be {kwh:g}", remedy, place=place)
        self._stored_kwh = kwh

    @property
    def soc(self) -> float:
        """State of charge, as a fraction of the capacity."""
        return self.stored_kwh / self.kwh if self.kwh else 0.0

    @soc.setter
    def soc(self, soc: float) -> None:
        self.stored_kwh = (
            validate_value(Fraction, soc, place=f"{self.name}.soc") * self.kwh
        )

    @property
    def round_trip(self) -> float:
        return self.charge_efficiency * self.discharge_efficiency

    @round_trip.setter
    def round_trip(self, efficiency: float) -> None:
        place = f"{self.name}.round_trip"
        each_way = math.sqrt(validate_value(Efficiency, efficiency, place=place))
        self.charge_efficiency = self.discharge_efficiency = each_way

    @property
    def charge_kwh(self) -> float:
        """The energy that it took in the interval just cleared."""
        last = self._bank.last
        return float(last.charge_kwh[-1, self.column]) if last else 0.0

    @property
    def discharge_kwh(self) -> float:
        last = self._bank.last
        return float(last.discharge_kwh[-1, self.column]) if last else 0.0

    def objection(self, setting: str, value: float) -> str | None:
        limits = {"soc_min": self.soc_min, "soc_max": self.soc_max, setting: value}
        crossed = limits["soc_min"] > limits["soc_max"]
        return "soc_min would be above soc_max" if crossed else None
