"""The designs to choose from, and the scenario that each one is."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace

from commonwatt.config.overrides import Tables
from commonwatt.config.plugins import ASSETS
from commonwatt.config.schema.scenario import (
    Scenario,
    document_of,
    facts_of,
    participants_of,
)
from commonwatt.config.size_limits import legal_sizes_kw
from commonwatt.runs.analysis.sizing.options import Option, built, repriced

# The position of each slot's option. Position 0 is always none at all.
Design = tuple[int, ...]

ENTRIES = ("household", "tertiary", "plant", "battery")
_KINDS = ("own_pv", "shared_pv", "own_battery", "shared_battery")
_UNITS = {"pv": "kWp", "battery": "kWh"}
_NO_PV = {"kwh": 0, "kwp": 0}


@dataclass(frozen=True, eq=False)
class Slot:
    """An array, battery or asset to size. An entry's members all get the same."""

    entry: str  # one of ENTRIES
    name: str
    equipment: str  # "pv", "battery" or the name of an asset
    array: int  # its position among the entry's arrays
    count: int
    table: Tables
    options: list[Option]
    stated: float  # its size in the scenario
    is_limit_assumed: bool

    @property
    def kind(self) -> str:
        is_shared = self.entry in ("plant", "battery")
        return f"{'shared' if is_shared else 'own'}_{self.equipment}"

    @property
    def unit(self) -> str:
        return _UNITS.get(self.equipment, "kW")

    @property
    def is_asset(self) -> bool:
        return self.equipment not in _UNITS

    @property
    def total_column(self) -> str:
        """The column of designs.csv that sums the sizes of its equipment."""
        return f"{self.equipment}_{self.unit.lower()}"

    def built(self, level: int) -> Tables:
        """Return its table with one of its options."""
        kind = "asset" if self.is_asset else self.equipment
        return built(self.table, self.options[level], kind)

    @property
    def label(self) -> str:
        array = f" {self.array + 1}" if self.array else ""
        what = f"PV{array}" if self.equipment == "pv" else self.equipment
        return f"{self.name} ({what})"


@dataclass(frozen=True, eq=False)
class Space:
    """All possible designs, which are the combinations of the slots' options."""

    original: Scenario
    tables: Tables  # with nothing left to draw, and an entry for every slot
    slots: list[Slot]
    notes: list[str]

    @property
    def designs(self) -> int:
        return math.prod(len(slot.options) for slot in self.slots)

    @property
    def kinds(self) -> dict[str, list[int]]:
        """The positions of each kind's slots."""
        kinds = [slot.kind for slot in self.slots]
        return {
            kind: [number for number, own in enumerate(kinds) if own == kind]
            for kind in dict.fromkeys([*_KINDS, *kinds])
            if kind in kinds
        }

    @property
    def nearest_to_stated(self) -> Design:
        def nearest(slot: Slot) -> int:
            if math.isnan(slot.stated):
                return 1
            gaps = [abs(option.size - slot.stated) for option in slot.options]
            return gaps.index(min(gaps))

        return tuple(map(nearest, self.slots))

    def at_legal_sizes(self) -> Iterator[Design]:
        """Yield the designs whose generation is as large as each legal limit allows.

        The returns jump at such a size, so a search that climbs could pass it by. A
        limit may hold for each plant, or for all the shared plants together.
        """
        plants = [
            s for s in self.slots if s.entry == "plant" and not math.isnan(s.stated)
        ]
        stated_kw = sum(slot.count * slot.stated for slot in plants)
        other_plants_kw = max(0.0, facts_of(self.original).generation_kw - stated_kw)
        count = max(sum(slot.count for slot in plants), 1)
        for limit_kw in legal_sizes_kw(self.original):
            for kw in (limit_kw, (limit_kw - other_plants_kw) / count):
                design = list(self.nearest_to_stated)
                for number, slot in enumerate(self.slots):
                    if slot.equipment != "battery" and slot.options[-1].size > kw >= 0:
                        sizes = [option.size for option in slot.options]
                        design[number] = bisect_right(sizes, kw) - 1
                yield tuple(design)

    def total(self, design: Design, kind: str) -> float:
        """Return the size of one kind in a design, in its unit."""
        return sum(
            slot.count * slot.options[level].size
            for slot, level in zip(self.slots, design, strict=True)
            if slot.kind == kind
        )

    def totals(self, sizes: Iterable[float]) -> dict[str, float]:
        """Return the sums of these `sizes`, one for each slot, by `total_column`."""
        totals = {"pv_kwp": 0.0, "battery_kwh": 0.0}
        for slot, size in zip(self.slots, sizes, strict=True):
            column = slot.total_column
            totals[column] = totals.get(column, 0.0) + slot.count * size
        return totals

    def scenario(
        self, design: Design, price_factors: Mapping[str, float] | None = None
    ) -> Scenario:
        """Return the scenario of a design.

        `price_factors` multiply the purchase price of each kind of equipment.
        """
        # Copied no deeper than is changed, since an entry may hold a year's series.
        entries = {
            kind: {entry["name"]: dict(entry) for entry in self.tables.get(kind) or []}
            for kind in ENTRIES
        }
        for slot, level in zip(self.slots, design, strict=True):
            table = slot.built(level)
            if price_factors and slot.kind in price_factors:
                table = repriced(table, price_factors[slot.kind])
            entry = entries[slot.entry][slot.name]
            if slot.is_asset:
                _install_asset(entry, slot.equipment, table if level else None)
            else:
                _install(entry, slot, table)
        for slot in self._unbuilt(design, entries):
            entries[slot.entry].pop(slot.name, None)
        for plant in entries["plant"].values():
            if not (arrays_of(plant) or assets_of(plant)):
                plant["pv"] = _NO_PV  # a plant must have a source, even if it is empty
        tables = self.tables | {kind: [*own.values()] for kind, own in entries.items()}
        tables = {key: own for key, own in tables.items() if own != []}
        members = participants_of(self.original).members
        devices = (name for member in members for name in member.devices)
        document = replace(
            document_of(self.original),
            tables=_with_grant_for_what_is_left(tables, devices),
            variants={},
            labels={},
            chosen=None,
            changes=(),
        )
        return Scenario.from_document(document)

    def _unbuilt(self, design: Design, entries: Mapping[str, Tables]) -> list[Slot]:
        """Return the slots of the plants and shared batteries that the design omits.

        They are removed, so that they pay no fixed charges. If the user has laid out
        the feeder, they stay on it at size 0.
        """
        chosen = [*zip(self.slots, design, strict=True)]
        placed = placed_on_feeder(self.original)
        has_consumers = entries["household"] or entries["tertiary"]
        return [
            slot
            for slot, level in chosen
            if slot.entry in ("plant", "battery")
            and has_consumers
            and not placed
            and not assets_of(entries[slot.entry][slot.name])
            and not any(n for s, n in chosen if s.name == slot.name)
            and sum(s.name == slot.name and s.equipment == "pv" for s in self.slots)
            == len(arrays_of(entries[slot.entry][slot.name]))
        ]


def arrays_of(entry: Tables) -> list[Tables]:
    pv = entry.get("pv")
    return [*pv] if isinstance(pv, list) else [pv] if pv else []


def assets_of(entry: Tables) -> dict[str, Tables]:
    """Return the tables of an entry's assets as they are written, by name."""
    tables = [(name, entry.get(name)) for name in ASSETS.shipped]
    tables += (entry.get("assets") or {}).items()
    return {name: table for name, table in tables if table is not None}


def placed_on_feeder(scenario: Scenario) -> bool:
    feeder = scenario.feeder
    return bool(feeder.edges or feeder.line or feeder.pandapower or feeder.at)


def _install_asset(entry: Tables, name: str, table: Tables | None) -> None:
    """Replace the asset's table wherever the entry has it, or remove it for None."""
    holder = entry
    if (entry.get("assets") or {}).get(name) is not None:
        holder = entry["assets"] = dict(entry["assets"])
    if table is None:
        del holder[name]
    else:
        holder[name] = table


def _install(entry: Tables, slot: Slot, table: Tables) -> None:
    if slot.entry == "battery":
        entry.clear()
        entry.update(table)
    elif slot.equipment == "battery":
        entry["battery"] = table
    else:
        arrays = arrays_of(entry)
        arrays[slot.array : slot.array + 1] = [table]
        entry["pv"] = arrays if len(arrays) > 1 else table


def _with_grant_for_what_is_left(tables: Tables, devices: Iterable[str]) -> Tables:
    """Return the tables with the grant covering only equipment that is still there."""
    finance = deepcopy(tables.get("finance") or {})
    if not (grant := finance.get("grant")) or not grant.get("covers"):
        return tables
    known = {"pv", "battery", *devices}
    for entry in (entry for kind in ENTRIES for entry in tables.get(kind, [])):
        assets = assets_of(entry)
        known.update(assets)
        own = (*arrays_of(entry), entry.get("battery") or {}, *assets.values())
        for equipment in (entry, *own):
            known.update(equipment.get("parts") or {})
    grant["covers"] = [name for name in grant["covers"] if name in known]
    return tables | {"finance": finance}
