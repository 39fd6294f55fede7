"""What can be read from a household, a plant or a building, and set on it."""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NoReturn, Self

import numpy as np

from commonwatt.agents.attributes import Fixed, Setting
from commonwatt.agents.base import Trader, overrides
from commonwatt.agents.battery import Battery
from commonwatt.agents.device import Device
from commonwatt.agents.membership import Membership
from commonwatt.agents.view import View
from commonwatt.config.bases import Counterfactual
from commonwatt.config.errors import InputError
from commonwatt.config.plugins import STRATEGIES
from commonwatt.config.schema.base import Amount, Fraction
from commonwatt.config.schema.sharing import Strategy, StrategyTable
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.validation import validate_value


class LedgerEntry:
    """The member's entry in a ledger column, for the interval just cleared."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, member: Any, owner: type | None = None) -> Any:
        if member is None:
            return self
        entries = member._membership.ledger[self._name]  # noqa: SLF001 (a MemberState)
        return float(entries[-1, member.column]) if len(entries) else 0.0

    def __set__(self, member: Any, value: float) -> NoReturn:
        raise AttributeError(
            f"{member.name}.{self._name} is an outcome of the last interval. "
            "To change the next, set load_scale or generation_scale."
        )


class Learned:
    """A figure that a built-in rule or strategy keeps of a member.

    It is only read, so a subclass is free to have an attribute of the same name.
    """

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, member: Any, owner: type | None = None) -> Any:
        return self if member is None else self._read(member)


class StrategyName(str):
    """The name of a member's strategy, which takes its parameters along when copied."""

    table: StrategyTable

    def __new__(cls, table: StrategyTable) -> Self:
        name = super().__new__(cls, table.name)
        name.table = table
        return name

    def __reduce__(self) -> tuple[type, tuple[StrategyTable]]:
        return type(self), (self.table,)


class MemberState(Trader):
    """A member's attributes, which read and write its column of the shared arrays."""

    load_kwh = LedgerEntry()
    generation_kwh = LedgerEntry()
    self_consumed_kwh = LedgerEntry()
    shared_in_kwh = LedgerEntry()
    shared_out_kwh = LedgerEntry()
    sold_kwh = LedgerEntry()
    from_storage_kwh = LedgerEntry()
    to_storage_kwh = LedgerEntry()
    grid_import_kwh = LedgerEntry()
    grid_export_kwh = LedgerEntry()
    curtailed_kwh = LedgerEntry()
    unserved_kwh = LedgerEntry()
    imbalance_kwh = LedgerEntry()
    co2_kg = LedgerEntry()

    load_scale = Setting("_membership.load_scale", Amount)
    generation_scale = Setting("_membership.generation_scale", Amount)

    load = Fixed("_profile.load", instead="load_scale")
    pv = Fixed("_profile.pv", instead="pv_kwp or generation_scale")
    battery = Fixed("_battery", instead="the battery's own attributes")
    devices = Fixed("_device_view")
    assets = Fixed("_assets")
    tariff = Fixed("_tariff")
    tags = Fixed("_tags")
    forecast_error = Setting("_membership.knowledge.forecast_error", Fraction)

    def connect(self, membership: Membership, column: int) -> None:
        self._profile = profile = membership.inputs.participants.members[column]
        self._membership, self._column = membership, column
        self._tags = tuple(profile.tags)
        self._battery = None
        if overrides(type(self), "offer"):
            membership.strategies.let_bid(column, self)
        for controller in membership.controllers:
            if battery := controller.batteries[column]:
                name = f"{self.name}.battery"
                self._battery = self.model.directory.connect(
                    self.model,
                    Battery,
                    name,
                    self.node,
                    battery.agent,
                    controller,
                    column,
                    self,
                )
        self._devices: dict[str, Device] = {}
        if devices := membership.assets.devices:
            first = int(devices.fleet.stores["member"].searchsorted(column))
            for own, name in enumerate(profile.devices, first):
                self._devices[name] = self.model.directory.connect(
                    self.model,
                    Device,
                    f"{self.name}.{name}",
                    self.node,
                    None,
                    membership,
                    own,
                )

    @property
    def _tariff(self) -> Tariff:
        return self._membership.assets.contracts.tariffs[self.column]

    @property
    def _device_view(self) -> Mapping[str, Device]:
        return MappingProxyType(self._devices)

    @property
    def _assets(self) -> Mapping[str, Any]:
        """Its registered assets by name, each an instance of its class."""
        plugged = self._membership.assets.plugged
        pairs = zip(plugged.units, plugged.instances, strict=True) if plugged else ()
        return MappingProxyType(
            {unit.name: own for unit, own in pairs if unit.member == self.name}
        )

    @property
    def view(self) -> View:
        """What it knows of the coming interval."""
        return self.model.views().of_member(
            self.column, self._membership.strategies.memory_of(self.column)
        )

    @property
    def memory(self) -> Any:
        """The dictionary in which its plug-in strategy or its `offer` keeps notes."""
        return vars(self).get(
            "memory", self._membership.strategies.memory_of(self.column)
        )

    @memory.setter
    def memory(self, value: Any) -> None:
        if self.strategy in STRATEGIES.plugins:
            raise AttributeError(
                f"{self.name}.memory cannot be replaced. Change its keys."
            )
        self.__dict__["memory"] = value

    @property
    def margin(self) -> Any:
        """A learner's share of the spread, on the side of its last offer; else NaN."""
        learned = self._membership.strategies.margin_of(self.column)
        return vars(self).get("margin", math.nan) if learned is None else learned

    @margin.setter
    def margin(self, value: Any) -> None:
        if self._membership.strategies.margin_of(self.column) is not None:
            raise AttributeError(
                f'{self.name}.margin is learned by the strategy "{self.strategy}". '
                "Give the member another strategy instead."
            )
        self.__dict__["margin"] = value

    @Learned
    def reputation(self) -> float:
        """The kWh that the rule `reputation` remembers it to have given, or NaN."""
        kwh = self.model.aggregator.rule_memory.get("reputation")
        is_by_member = isinstance(kwh, np.ndarray) and len(kwh) > self.column
        return float(kwh[self.column]) if is_by_member else math.nan

    @Learned
    def free_rides(self) -> bool:
        """Whether it is a `free_rider`, or an `imitator` that acts as one just now."""
        return self._membership.strategies.free_rides(self.column)

    @property
    def strategy(self) -> str:
        """The name of its strategy. Set a name, or a table as in a scenario file."""
        return StrategyName(self._membership.strategies.tables[self.column])

    @strategy.setter
    def strategy(self, strategy: str | dict[str, Any]) -> None:
        stated = strategy.table if isinstance(strategy, StrategyName) else strategy
        table = validate_value(Strategy, stated, place=f"{self.name}.strategy")
        self._membership.strategies.assign(self.column, table)

    @property
    def pv_kwp(self) -> float:
        """The size of its PV, or NaN if only the output is known."""
        return self._built_kwp * self.generation_scale

    @pv_kwp.setter
    def pv_kwp(self, kwp: float) -> None:
        place = f"{self.name}.pv_kwp"
        built_kwp = self._built_kwp
        if math.isnan(built_kwp) or built_kwp == 0:
            remedy = "Give it PV with a kwp above 0 in the scenario."
            raise InputError("has no array to resize", remedy, place=place)
        self.generation_scale = validate_value(Amount, kwp, place=place) / built_kwp

    @property
    def _built_kwp(self) -> float:
        inputs, history = self._membership.inputs, self._membership.ledger.history
        return float(
            (history.pv_kwp(history.year) if history else inputs.pv_kwp)[self.column]
        )

    @property
    def is_member(self) -> bool:
        """Whether it is in the community; between two years, in the one to come."""
        return bool(self._membership.context.takes_part[self.column])

    @is_member.setter
    def is_member(self, is_member: bool) -> None:
        place = f"{self.name}.is_member"
        if self._profile.membership is None:
            remedy = "Give a household membership = { founder = true } to set it."
            raise InputError("is fixed by the scenario", remedy, place=place)
        is_member = validate_value(bool, is_member, place=place)
        self.model.turnover.set_member(self.column, is_member, place)

    @property
    def bill(self) -> float:
        """What it has paid since the start, less what it has been paid."""
        return self._billed("community")

    @property
    def baseline_bill(self) -> float:
        return self._billed("baseline")

    @property
    def alone_bill(self) -> float:
        return self._billed("alone")

    @property
    def saving(self) -> float:
        return float(self._membership.ledger.savings()[:, self.column].sum())

    def total(self, column: str) -> float:
        """Return the sum since the start of a `column` such as "shared_in_kwh"."""
        return float(self._membership.ledger.by_period(column)[:, self.column].sum())

    def objection(self, setting: str, value: float) -> str | None:
        if setting == "generation_scale" and not self.pv:
            return "it has no PV"
        return (
            "it has no load"
            if setting == "load_scale" and self.kind == "plant"
            else None
        )

    def _billed(self, basis: Counterfactual) -> float:
        return float(self._membership.ledger.bills(basis)[:, self.column].sum())
