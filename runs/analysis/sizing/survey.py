"""Which of a scenario's equipment is sized, and what is offered where it has none."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.overrides import Tables, merge
from commonwatt.config.population import Population
from commonwatt.config.schema.equipment import BatteryTable
from commonwatt.config.schema.members import MemberTable
from commonwatt.config.schema.scenario import document_of
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.analysis.sizing.notes import Notes
from commonwatt.runs.analysis.sizing.slots import Holder
from commonwatt.runs.analysis.sizing.space import (
    Slot,
    Space,
    arrays_of,
    placed_on_feeder,
)

SHARED_ROOF, SHARED_BATTERY = "shared roof", "shared battery"


def survey(inputs: Inputs) -> Space:
    return _Survey(inputs).space()


class _Survey:
    """The walk through a scenario's entries that collects the slots to size."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._scenario = inputs, inputs.scenario
        self._sizing, self._participants = inputs.scenario.sizing, inputs.participants
        self._demand_kwh = inputs.first_year_demand_kwh()
        self._all_demand_kwh = float(
            self._demand_kwh[: self._participants.consumers].sum()
        )
        self._notes = Notes()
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
                if getattr(entry, "member", True) and not self._is_kept(_keys(entry)):
                    slots += self._of_member(entry, table)
        slots += [*self._shared_roof(), *self._shared_batteries()]
        if not slots:
            remedy = (
                "Give new PV a cost_per_kwp, a new battery a cost_per_kwh, "
                "or a new asset a cost_per_kw."
            )
            raise InputError(
                "has nothing to size", " ".join([*self._notes.texts(), remedy])
            )
        return Space(self._scenario, self._tables, slots, self._notes.texts())

    def _check_names(self) -> None:
        scenario, sizing = self._scenario, self._sizing
        consumers = [*scenario.household, *(e for e in scenario.tertiary if e.member)]
        homes = [name for entry in consumers for name in _keys(entry)]
        roofs = [*homes, *(n for e in scenario.plant for n in _keys(e)), SHARED_ROOF]
        stores = [*homes, *(b.name for b in scenario.battery), SHARED_BATTERY]
        for place, names, known in (
            ("pv", sizing.pv, roofs),
            ("battery", sizing.battery, stores),
            ("assets", sizing.assets, roofs),
            ("keep", sizing.keep, [*roofs, *stores]),
        ):
            for name in names:
                if name not in known:
                    raise InputError(
                        f'names "{name}", which is no entry that can be sized',
                        suggest(name, dict.fromkeys(known)),
                        place=f"sizing.{place}",
                    )
        for key, asked in sizing.assets.items():
            entries = [e for e in (*consumers, *scenario.plant) if key in _keys(e)]
            _check_asset_names(key, asked, entries)

    def _told_apart(
        self, entry: MemberTable, table: Tables
    ) -> list[tuple[MemberTable, Tables]]:
        """Split an entry into its members if their PV is sized to each one's demand."""
        differ = any(pv.modules == "cover_demand" for pv in entry.arrays)
        if entry.kind == "plant" or not (entry.count and differ):
            return [(entry, table)]
        group = entry.group or entry.name
        changes = [{"name": n, "group": group, "count": None} for n in entry.names]
        return [(entry.model_copy(update=own), merge(table, own)) for own in changes]

    def _of_member(self, entry: MemberTable, table: Tables) -> Iterator[Slot]:
        column, count = self._participants.column[entry.names[0]], len(entry.names)
        is_plant = entry.kind == "plant"
        served_kwh = (
            self._all_demand_kwh / count if is_plant else self._demand_kwh[column]
        )
        holder = Holder(
            entry.kind,
            _keys(entry),
            count,
            float(served_kwh),
            self._sizing,
            self._notes,
        )
        kwp = (float(layer.kwp[column]) for layer in self._inputs.arrays)
        yield from holder.arrays(
            [*zip(entry.arrays, arrays_of(table), kwp, strict=False)]
        )
        folder = document_of(self._scenario).folder
        yield from holder.assets(entry.all_assets, table, folder)
        if not is_plant:
            battery = getattr(entry, "battery", None)
            yield from holder.battery(battery, table.get("battery") or {})

    def _shared_roof(self) -> Iterator[Slot]:
        has_new = any(
            not pv.existing for m in self._participants.members for pv in m.pv
        )
        has_new |= any(
            not own.table.existing and own.table.generation(own.name) != "nothing"
            for own in self._inputs.assets
        )
        if self._offers(SHARED_ROOF, self._sizing.pv, has_new=has_new):
            self._tables["plant"] = [*self._tables["plant"], {"name": SHARED_ROOF}]
            yield from self._shared("plant", SHARED_ROOF).arrays([], is_offered=True)

    def _shared_batteries(self) -> Iterator[Slot]:
        scenario, sizing = self._scenario, self._sizing
        tables = self._tables.get("battery") or []
        batteries: list[tuple[BatteryTable | None, Tables]] = [
            *zip(scenario.battery, tables, strict=True)
        ]
        stated = (*scenario.battery, *(m.battery for m in self._participants.members))
        has_new = any(battery and not battery.existing for battery in stated)
        if self._offers(SHARED_BATTERY, sizing.battery, has_new=has_new):
            batteries.append((None, {"name": SHARED_BATTERY}))
        for battery, table in batteries:
            if self._is_kept([table["name"]]):
                continue
            if not scenario.sharing.traits.shares:
                self._notes.about("alone", table["name"])
                continue
            if battery is None:
                self._tables["battery"] = [*tables, table]
            yield from self._shared("battery", table["name"]).battery(battery, table)

    def _shared(self, kind: str, name: str) -> Holder:
        return Holder(kind, [name], 1, self._all_demand_kwh, self._sizing, self._notes)

    def _offers(self, name: str, limits: Mapping[str, Any], *, has_new: bool) -> bool:
        """Return whether to try shared equipment that the scenario lacks.

        It is tried if `[sizing]` asks, or if nothing else of its kind would be sized.
        """
        scenario, participants = self._scenario, self._participants
        taken = [
            *participants.names,
            *(m.group for m in participants.members),
            *participants.owners,
        ]
        if name in taken or self._is_kept([name]):
            return False
        has_room = participants.consumers and not placed_on_feeder(scenario)
        is_wanted = not (has_new or limits) and scenario.sharing.traits.shares
        return name in limits or bool(is_wanted and has_room)

    def _is_kept(self, keys: list[str]) -> bool:
        """Return whether `sizing.keep` leaves this entry as it is.

        Limits for a wider group skip a kept entry. Limits that name the entry itself
        would be ignored, so they are refused.
        """
        sizing = self._sizing
        kept = next((n for n, key in enumerate(keys) if key in sizing.keep), None)
        for place, limits in (
            ("pv", sizing.pv),
            ("battery", sizing.battery),
            ("assets", sizing.assets),
        ):
            for key in keys[: kept + 1] if kept is not None else ():
                if key in limits:
                    problem = f'names "{key}", which sizing.keep leaves as it is'
                    raise InputError(problem, "Keep only one.", place=f"sizing.{place}")
        return kept is not None


def _check_asset_names(
    key: str, asked: Iterable[str], entries: Iterable[MemberTable]
) -> None:
    """Refuse an asset that none of the `entries`, which `key` stands for, will buy."""
    new = {n: a for e in entries for n, a in e.all_assets.items() if not a.existing}
    for name in asked:
        if name not in new:
            problem = f'names "{name}", which is no new asset of this entry'
            remedy = suggest(name, new) if new else "Add it to the entry first."
            raise InputError(problem, remedy, place=f"sizing.assets.{key}")


def _keys(entry: MemberTable) -> list[str]:
    """Return the names that `[sizing]` may use for an entry, most specific first."""
    return [
        entry.name,
        *filter(None, [entry.group]),
        *["*"] * (entry.kind == "household"),
    ]
