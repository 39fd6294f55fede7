"""The designs to choose from, and the scenario that each one is."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace

from commonwatt.config.overrides import Tables
from commonwatt.config.schema.scenario import Scenario, document_of, facts_of
from commonwatt.config.size_limits import legal_sizes_kw
from commonwatt.runs.analysis.sizing.options import Option, built, repriced

# The position of each slot's option. Position 0 is always none at all.
Design = tuple[int, ...]

ENTRIES = ("household", "tertiary", "plant", "battery")
KINDS = {
    "own_pv": "Members' PV",
    "shared_pv": "Shared PV",
    "own_battery": "Members' batteries",
    "shared_battery": "Shared batteries",
}


@dataclass(frozen=True, eq=False)
class Slot:
    """An array or a battery to be sized. An entry's members all get the same."""

    entry: str  # one of ENTRIES
    name: str
    equipment: str  # "pv" or "battery"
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
        return "kWp" if self.equipment == "pv" else "kWh"

    @property
    def label(self) -> str:
        array = f" {self.array + 1}" if self.array else ""
        what = f"PV{array}" if self.equipment == "pv" else "battery"
        return f"{self.name} ({what})"


@dataclass(frozen=True, eq=False)
class Space:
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
            for kind in KINDS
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
        """Yield the designs whose PV is as large as each of the law's limits allows.

        The returns jump at such a size, so a search that climbs could pass it by. A
        limit may hold for each plant, or for all the shared plants together.
        """
        plants = [slot for slot in self.slots if slot.kind == "shared_pv"]
        stated_kw = sum(slot.count * slot.stated for slot in plants)
        other_plants_kw = max(0.0, facts_of(self.original).generation_kw - stated_kw)
        count = max(sum(slot.count for slot in plants), 1)
        for limit_kw in legal_sizes_kw(self.original):
            for kw in (limit_kw, (limit_kw - other_plants_kw) / count):
                design = list(self.nearest_to_stated)
                for number, slot in enumerate(self.slots):
                    if slot.equipment == "pv" and slot.options[-1].size > kw >= 0:
                        sizes = [option.size for option in slot.options]
                        design[number] = bisect_right(sizes, kw) - 1
                yield tuple(design)

    def total(self, design: Design, kind: str) -> float:
        """In kWp or kWh."""
        return sum(
            slot.count * slot.options[level].size
            for slot, level in zip(self.slots, design, strict=True)
            if slot.kind == kind
        )

    def scenario(
        self, design: Design, price_factors: Mapping[str, float] | None = None
    ) -> Scenario:
        """`price_factors` change what each kind of equipment costs to buy."""
        # Copied no deeper than is changed, since an entry may hold a year's series.
        entries = {
            kind: {entry["name"]: dict(entry) for entry in self.tables.get(kind) or []}
            for kind in ENTRIES
        }
        for slot, level in zip(self.slots, design, strict=True):
            table = built(slot.table, slot.options[level], slot.equipment)
            if price_factors and slot.kind in price_factors:
                table = repriced(table, price_factors[slot.kind])
            _install(entries[slot.entry][slot.name], slot, table)
        for slot in self._unbuilt(design, entries):
            entries[slot.entry].pop(slot.name, None)
        tables = self.tables | {kind: [*own.values()] for kind, own in entries.items()}
        tables = {key: own for key, own in tables.items() if own != []}
        document = replace(
            document_of(self.original),
            tables=_with_grant_for_what_is_left(tables),
            variants={},
            labels={},
            chosen=None,
            changes=(),
        )
        return Scenario.from_document(document)

    def _unbuilt(self, design: Design, entries: Mapping[str, Tables]) -> list[Slot]:
        """A plant that is not built must not keep its contract, and its fixed charges.

        One that the user has put on the feeder stays there, at size 0.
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
            and sum(s.name == slot.name and not n for s, n in chosen)
            == max(len(arrays_of(entries[slot.entry][slot.name])), 1)
        ]


def arrays_of(entry: Tables) -> list[Tables]:
    pv = entry.get("pv")
    return [*pv] if isinstance(pv, list) else [pv] if pv else []


def placed_on_feeder(scenario: Scenario) -> bool:
    feeder = scenario.feeder
    return bool(feeder.edges or feeder.line or feeder.pandapower or feeder.at)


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


def _with_grant_for_what_is_left(tables: Tables) -> Tables:
    """A grant may name a part that only equipment which is not built had."""
    finance = deepcopy(tables.get("finance") or {})
    if not (grant := finance.get("grant")) or not grant.get("covers"):
        return tables
    known = {"pv", "battery"}
    for entry in (entry for kind in ENTRIES for entry in tables.get(kind, [])):
        for equipment in (entry, *arrays_of(entry), entry.get("battery") or {}):
            known.update(equipment.get("parts") or {})
    grant["covers"] = [name for name in grant["covers"] if name in known]
    return tables | {"finance": finance}
