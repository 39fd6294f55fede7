"""Which of a scenario's equipment is sized, and what is offered where it has none."""

from collections.abc import Iterator, Mapping
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.overrides import Tables, merge
from commonwatt.config.population import Population
from commonwatt.config.schema.equipment import Battery, Pv
from commonwatt.config.schema.members import Member, Plant
from commonwatt.config.schema.scenario import document_of
from commonwatt.config.schema.sizing import Roof, Storage
from commonwatt.config.validation import validate
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.runs.planner.sizing import options
from commonwatt.runs.planner.sizing.options import Option
from commonwatt.runs.planner.sizing.space import (
    Slot,
    Space,
    arrays_of,
    placed_on_feeder,
)
from commonwatt.runs.report.wording import listed
from commonwatt.runs.setup.entries import BATTERY_COSTS, PV_COSTS

SHARED_ROOF, SHARED_BATTERY = "shared roof", "shared battery"
_NEW_PV = {"kwp": 0, **PV_COSTS, "degradation": 0.005}
# A size is needed for its power to follow from: it fills in two hours.
_NEW_BATTERY = {"kwh": 2.5, "kw": 1.25, **BATTERY_COSTS}

_NOTES = {
    "free": "Left as it is, for want of a price: {}.",
    "fixed": "Built as it is or not at all, since its price is a fixed sum: {}. Give "
    "cost_per_kwp, cost_per_kwh or a sizing.catalogue to try other sizes.",
    "roof": "No roof limit is given for {}. Assumed: a kWp for each 1,000 kWh of "
    "yearly demand, or the stated size if that is more. Set sizing.pv.NAME.max_kwp.",
    "pv": "PV is offered to {} at placeholder prices: {cost_per_kwp:,} a kWp, and "
    "{om_per_kwp} a year. Put it in the scenario with your own.",
    "battery": "Storage is offered to {} at a placeholder price: {cost_per_kwh} a kWh, "
    "for {lifetime} years. Put your own in a sizing.catalogue.",
    "alone": 'Under sharing.rule = "none" no battery is shared, so {} is not sized. '
    "Choose another rule, or a --variant that has one.",
}


def survey(inputs: Inputs) -> Space:
    return _Survey(inputs).space()


class _Survey:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._scenario = inputs, inputs.scenario
        self._sizing, self._roster = inputs.scenario.sizing, inputs.roster
        self._demand_kwh = inputs.first_year_demand_kwh()
        self._notes: dict[str, None] = {}
        self._noted: dict[str, dict[str, None]] = {key: {} for key in _NOTES}
        self._tables = dict(Population(document_of(self._scenario).stated()).drawn())
        self._tables.pop("sizing", None)
        if self._scenario.variant:  # its charts may compare the variants
            self._tables.pop("chart", None)

    def space(self) -> Space:
        self._check_names()
        slots: list[Slot] = []
        for kind in ("household", "tertiary", "plant"):
            written = self._tables.get(kind) or []
            pairs = zip(getattr(self._scenario, kind), written, strict=True)
            entries = [own for pair in pairs for own in self._told_apart(*pair)]
            self._tables[kind] = [table for _, table in entries]
            for entry, table in entries:
                if getattr(entry, "member", True) and not self._is_kept(entry):
                    slots += self._arrays(entry, table)
                    slots += self._own_battery(entry, table)
        slots += [*self._shared_roof(), *self._shared_batteries()]
        slots = [slot for slot in slots if len(slot.options) > 1 or slot.stated]
        if not slots:
            raise InputError(
                "has nothing to size",
                "Give new PV a cost_per_kwp or a new battery a cost_per_kwh, "
                "with room for it in [sizing].",
            )
        notes = [
            _NOTES[key].format(listed(names), **PV_COSTS, **BATTERY_COSTS)
            for key, names in self._noted.items()
            if names
        ]
        return Space(self._scenario, self._tables, slots, [*notes, *self._notes])

    def _check_names(self) -> None:
        scenario, sizing = self._scenario, self._sizing
        consumers = [*scenario.household, *(e for e in scenario.tertiary if e.member)]
        homes = [name for entry in consumers for name in _keys(entry)]
        roofs = [*homes, *(n for e in scenario.plant for n in _keys(e)), SHARED_ROOF]
        stores = [*homes, *(b.name for b in scenario.battery), SHARED_BATTERY]
        for place, names, known in (
            ("pv", sizing.pv, roofs),
            ("battery", sizing.battery, stores),
            ("keep", sizing.keep, [*roofs, *stores]),
        ):
            for name in names:
                if name not in known:
                    raise InputError(
                        f'names "{name}", which is no entry that can be sized',
                        suggest(name, dict.fromkeys(known)),
                        place=f"sizing.{place}",
                    )
                if place != "keep" and name in sizing.keep:
                    problem = f'names "{name}", which sizing.keep leaves as it is'
                    raise InputError(problem, "Keep only one.", place=f"sizing.{place}")

    def _told_apart(self, entry: Member, table: Tables) -> list[tuple[Member, Tables]]:
        """Sizes that cover each member's own demand differ within an entry."""
        if not (
            entry.count and any(pv.modules == "cover_demand" for pv in entry.arrays)
        ):
            return [(entry, table)]
        if entry.kind == "plant":
            return [(entry, table)]
        group = entry.group or entry.name
        changes = [
            {"name": name, "group": group, "count": None} for name in entry.names
        ]
        return [(entry.model_copy(update=own), merge(table, own)) for own in changes]

    def _arrays(self, entry: Member, table: Tables) -> Iterator[Slot]:
        column = self._roster.column[entry.names[0]]
        arrays = zip(entry.arrays, arrays_of(table), self._inputs.arrays, strict=False)
        new = [
            (number, pv, written, float(layer.kwp[column]))
            for number, (pv, written, layer) in enumerate(arrays)
            if not pv.existing
        ]
        key, roofs = _limits(self._sizing.pv, _keys(entry))
        if roofs and not new:
            self._noted["pv"][entry.name] = None
            new = [(len(entry.arrays), validate(Pv, _NEW_PV), _NEW_PV, 0.0)]
        if roofs and len(roofs) != len(new):
            raise InputError(
                f'needs a limit for each new array: "{entry.name}" has {len(new)}',
                "Give a list of as many tables, in their order.",
                place=f"sizing.pv.{key}",
            )
        for index, array in enumerate(new):
            roof = roofs[index] if roofs else None
            yield from self._array(entry, *array, roof, len(new))

    def _array(
        self,
        entry: Member,
        number: int,
        pv: Pv,
        table: Tables,
        kwp: float,
        roof: Roof | None,
        alike: int,
    ) -> Iterator[Slot]:
        count, is_assumed = len(entry.names), False
        try:
            if options.price_follows_size(pv):
                roof = roof or Roof()
                is_assumed = roof.max_kwp is None and roof.roof_m2 is None
                demand_kwh = self._demand_of(entry) / alike
                own = options.pv_options(
                    pv, kwp, roof, self._sizing, demand_kwh, self._notes.setdefault
                )
            elif self._may_be_left_out(entry.name, pv, kwp, is_named=bool(roof)):
                own = [options.no_pv(pv), Option(kwp, {})]
            else:
                return
        except InputError as error:
            raise error.at(None, f"{entry.kind}.{entry.name}.pv") from None
        if is_assumed:
            self._noted["roof"][entry.name] = None
        yield Slot(
            entry.kind, entry.name, "pv", number, count, table, own, kwp, is_assumed
        )

    def _own_battery(self, entry: Member, table: Tables) -> Iterator[Slot]:
        if entry.kind != "plant":
            battery, demand_kwh = (
                getattr(entry, "battery", None),
                self._demand_of(entry),
            )
            yield from self._battery(
                entry.kind,
                _keys(entry),
                battery,
                table.get("battery"),
                demand_kwh,
                len(entry.names),
            )

    def _battery(
        self,
        kind: str,
        names: list[str],
        battery: Battery | None,
        table: Tables | None,
        demand_kwh: float,
        count: int = 1,
    ) -> Iterator[Slot]:
        name, sizing = names[0], self._sizing
        key, storage = _limits(sizing.battery, names)
        stated_kwh = battery.kwh if battery else 0.0
        if battery and battery.existing:
            if key != name:
                return
            problem = "has an existing battery, which cannot be sized"
            raise InputError(problem, "Remove it here.", place=f"sizing.battery.{key}")
        by_model = bool(sizing.catalogue) and not (storage and storage.kwh)
        if not (battery and table):
            if not (storage or kind == "battery"):
                return
            if not by_model:
                self._noted["battery"][name] = None
            battery = validate(Battery, _NEW_BATTERY)
            table = (table or {}) | ({"kwh": 0} if by_model else _NEW_BATTERY)
        try:
            if by_model or options.price_follows_size(battery):
                own = options.battery_options(
                    battery, storage or Storage(), sizing, demand_kwh
                )
            elif self._may_be_left_out(
                name, battery, stated_kwh, is_named=bool(storage)
            ):
                own = [Option(0.0, {"kwh": 0}), Option(stated_kwh, {})]
                by_model = True
            else:
                return
        except InputError as error:
            place = f"{kind}.{name}" + ".battery" * (kind != "battery")
            raise error.at(None, place) from None
        is_limited = by_model or (
            storage and (storage.kwh or storage.max_kwh is not None)
        )
        yield Slot(
            kind, name, "battery", 0, count, table, own, stated_kwh, not is_limited
        )

    def _may_be_left_out(
        self, name: str, equipment: Pv | Battery, size: float, *, is_named: bool
    ) -> bool:
        """Of equipment whose price is not known at any other size."""
        if is_named:
            is_pv = isinstance(equipment, Pv)
            way = "cost_per_kwp" if is_pv else "cost_per_kwh or a sizing.catalogue"
            raise InputError(
                "has no price that follows its size, so it cannot be resized",
                f"Give it {way}, or list its entry in sizing.keep.",
            )
        is_priced = options.has_price(equipment)
        if size:
            what = "PV" if isinstance(equipment, Pv) else "battery"
            self._noted["fixed" if is_priced else "free"][f"{name} ({what})"] = None
        return is_priced and bool(size)

    def _shared_roof(self) -> Iterator[Slot]:
        has_new = any(not pv.existing for m in self._roster.members for pv in m.pv)
        if self._offers(SHARED_ROOF, self._sizing.pv, has_new=has_new):
            table = {"name": SHARED_ROOF, "pv": _NEW_PV}
            self._tables["plant"] = [*self._tables["plant"], table]
            self._noted["pv"][SHARED_ROOF] = None
            roof = self._sizing.pv.get(SHARED_ROOF, [None])[0]
            plant = validate(Plant, table)
            yield from self._array(plant, 0, plant.arrays[0], _NEW_PV, 0.0, roof, 1)

    def _shared_batteries(self) -> Iterator[Slot]:
        scenario, sizing = self._scenario, self._sizing
        tables = self._tables.get("battery") or []
        batteries: list[tuple[Battery | None, Tables]] = [
            *zip(scenario.battery, tables, strict=True)
        ]
        stated = (*scenario.battery, *(m.battery for m in self._roster.members))
        has_new = any(battery and not battery.existing for battery in stated)
        if self._offers(SHARED_BATTERY, sizing.battery, has_new=has_new):
            batteries.append((None, {"name": SHARED_BATTERY}))
        demand_kwh = float(self._demand_kwh[: self._roster.consumers].sum())
        for battery, table in batteries:
            if table["name"] in sizing.keep:
                continue
            if scenario.sharing.rule == "none":
                self._noted["alone"][table["name"]] = None
                continue
            if battery is None:
                self._tables["battery"] = [*tables, table | {"kwh": 0}]
            yield from self._battery(
                "battery", [table["name"]], battery, table, demand_kwh
            )

    def _offers(self, name: str, limits: Mapping[str, Any], *, has_new: bool) -> bool:
        """If asked for, or if nothing of its kind would be sized otherwise."""
        scenario, roster = self._scenario, self._roster
        taken = [*roster.names, *(m.group for m in roster.members), *roster.owners]
        if name in (*taken, *self._sizing.keep):
            return False
        has_room = roster.consumers and not placed_on_feeder(scenario)
        is_wanted = not (has_new or limits) and scenario.sharing.rule != "none"
        return name in limits or bool(is_wanted and has_room)

    def _is_kept(self, entry: Member) -> bool:
        return any(key in self._sizing.keep for key in _keys(entry))

    def _demand_of(self, entry: Member) -> float:
        """What its equipment serves in a year: a plant serves all who consume."""
        if entry.kind == "plant":
            served_kwh = self._demand_kwh[: self._roster.consumers].sum()
            return float(served_kwh) / len(entry.names)
        return float(self._demand_kwh[self._roster.column[entry.names[0]]])


def _keys(entry: Member) -> list[str]:
    """What `[sizing]` may call an entry, the most particular first."""
    return [
        entry.name,
        *filter(None, [entry.group]),
        *["*"] * (entry.kind == "household"),
    ]


def _limits(tables: Mapping[str, Any], keys: list[str]) -> tuple[str, Any]:
    return next(((key, tables[key]) for key in keys if key in tables), ("", None))
