"""A scenario with all its PV scaled, one size of home battery, or one dispatch."""

from collections.abc import Iterator

from commonwatt.config.overrides import Tables, merge
from commonwatt.config.population import Population
from commonwatt.config.schema.equipment import Pv
from commonwatt.config.schema.members import HouseholdTable, PlantTable, TertiaryTable
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.inputs.inputs import Inputs


def is_scalable(arrays: list[Pv]) -> bool:
    """Return whether the PV has a size to change. Meter readings have none."""
    return len(arrays) > 1 or any(
        pv.is_per_kwp or pv.kwp or pv.kwh is not None for pv in arrays
    )


def resized(inputs: Inputs, pv_factor: float, battery_kwh: float | None) -> Scenario:
    """Return the scenario with its PV scaled and its home batteries resized.

    Each home with PV or a battery gets `battery_kwh`. Values that were drawn at random
    become fixed values.
    """
    scenario = inputs.scenario
    tables = Population(document_of(scenario).resolve()).drawn()
    # The entries hold their defaults by now, so those must not be applied again.
    changes: Tables = {"household_defaults": {}}
    for kind in ("household", "plant", "tertiary"):
        entries = zip(getattr(scenario, kind), tables.get(kind) or [], strict=True)
        changes[kind] = [
            _with_battery(table, battery_kwh) if kind == "household" else table
            for entry, written in entries
            for table in _with_pv(entry, written, pv_factor, inputs)
        ]
    return scenario.with_changes(changes)


def redispatched(scenario: Scenario, name: str) -> Scenario:
    """Return the scenario with the dispatch `name` for batteries that do not bid."""

    def battery(table: Tables) -> Tables:
        own = table.get("dispatch")
        own = own.get("name") if isinstance(own, dict) else own
        is_left = own == name or not table.get("kwh") or table.get("strategy")
        return table if is_left else table | {"dispatch": name}

    tables = Population(document_of(scenario).resolve()).drawn()
    changes: Tables = {"household_defaults": {}}
    for kind in ("household", "tertiary"):
        changes[kind] = [
            t | {"battery": battery(t["battery"])} if t.get("battery") else t
            for t in tables.get(kind) or []
        ]
    changes["battery"] = [battery(table) for table in tables.get("battery") or []]
    return scenario.with_changes(changes)


def _with_pv(
    entry: HouseholdTable | PlantTable | TertiaryTable,
    table: Tables,
    factor: float,
    inputs: Inputs,
) -> Iterator[Tables]:
    pv = entry.pv
    if pv is None or factor == 1 or not is_scalable(entry.arrays):
        yield table
    elif isinstance(pv, list):
        arrays = zip(table["pv"], pv, strict=True)
        scaled = [own | {"scale": _times(one.scale, factor)} for own, one in arrays]
        yield table | {"pv": scaled}
    elif pv.kwh is not None and not pv.kwp:
        listed = isinstance(pv.kwh, list)
        kwh = [_times(one, factor) for one in _as_list(pv.kwh)]
        yield merge(table, {"pv": {"kwh": kwh if listed else kwh[0]}})
    else:
        # Sizes that cover each member's own demand differ within an entry.
        built = {n: inputs.pv_kwp[inputs.participants.column[n]] for n in entry.names}
        if len(set(built.values())) == 1:
            yield merge(table, {"pv": {"kwp": _times(built[entry.names[0]], factor)}})
            return
        for name, kwp in built.items():
            own = {"name": name, "group": entry.group or entry.name, "count": None}
            yield merge(table, own | {"pv": {"kwp": _times(kwp, factor)}})


def _with_battery(table: Tables, kwh: float | None) -> Tables:
    if kwh is None or not (table.get("pv") or table.get("battery")):
        return table
    return merge(table, {"battery": {"kwh": kwh}})


def _as_list(kwh: float | list[float]) -> list[float]:
    return kwh if isinstance(kwh, list) else [kwh]


def _times(size: float, factor: float) -> float:
    """Multiply and round, so that the file says 3.3 and not 3.3000000000000003."""
    return float(f"{size * factor:.12g}")
