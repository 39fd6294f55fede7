"""How variants, defaults and `--set` change the tables of a scenario."""

import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.account import PLANT_TERMS
from commonwatt.config.schema.conditions import Condition, Facts
from commonwatt.config.schema.distribution import Distribution, is_distribution
from commonwatt.config.shipped import preset, presets
from commonwatt.config.validation import validate

Tables = dict[str, Any]

SCHEME_TABLES = ("tariff", "baseline_tariff", "alone_tariff", "sharing", "account")
_ENTRIES = ("household", "plant", "battery", "tertiary")
_FILE = {"file", "column", "unit", "zone", "stamp", "dates", "decimal"}
_FILE |= {"sheet", "cumulative", "gaps"}
_GENERATED = {"annual_kwh", "monthly_kwh", "shape", "residents", "away", "averaged"}
_GENERATED |= {"heating", "cooling"}
_MODELLED = {"mount", "tilt", "azimuth", "losses", "dc_ac_ratio"}
_PV_OUTPUT = {"kwh", "file", "pattern"}
_MODULES = {"modules", "module_kwp"}
_INDEXED = {"market", "factor", "plus", "min", "max"}
_NAMED = ("strategy", "dispatch", "agent")  # a name, or a table with one
_LAYOUTS = {"edges", "line", "branches", "pandapower", "pandapower_loads"}
_SWITCHES = ("credit_cap", "sell_guarantee")
_EACH_WAY = {"charge_efficiency", "discharge_efficiency"}

# A new key removes the keys that state the same thing in another way, so that
# `time.steps=48` works on a scenario that gives `years`.
_DISPLACES: dict[str, dict[str, set[str]]] = {
    "time": {"steps": {"years"}, "years": {"steps"}},
    "site": {
        "weather": {"climate", "years_averaged"},
        "climate": {"weather", "weather_years"},
    },
    "incentive": {
        "per_kwh": {"bands"},
        "scale": {"grant"},
        "threshold": {"threshold_with_grant"},
    },
    "household": {"meter": {"load"}},
    "load": {
        "kwh": {"pattern"} | _FILE | _GENERATED,
        "file": {"kwh", "pattern"} | _GENERATED,
        "pattern": {"kwh"} | _FILE | _GENERATED - {"annual_kwh", "monthly_kwh"},
        "annual_kwh": {"kwh", "monthly_kwh"},
        "monthly_kwh": {"kwh", "annual_kwh"},
    },
    "pv": {
        "kwh": {"pattern", "yield_kwh_per_kwp"} | _FILE | _MODELLED | _MODULES,
        "file": {"kwh", "pattern"} | _MODELLED,
        "kwp": _MODULES,
        "modules": {"kwp"},
    },
    "wind": {"kwh": {"pattern"} | _FILE, "file": {"kwh", "pattern"}},
    "battery": {"round_trip": _EACH_WAY},
    "water_heater": {"annual_kwh": {"heat_kwh"}, "heat_kwh": {"annual_kwh"}},
    "heat_pump": {
        "annual_kwh": {"heat_kwh"},
        "heat_kwh": {"annual_kwh", "heats_below_c"},
        "cop": {"flow_c"},
        "flow_c": {"cop"},
    },
    "feeder": {
        "edges": _LAYOUTS - {"edges"},
        "line": _LAYOUTS - {"line"},
        "branches": _LAYOUTS - {"branches"},
        "pandapower": {"edges", "line", "branches", "junctions", "transformer"}
        | {"cable", "length_m", "voltage_v"},
    },
}


def override(tables: Tables, changes: Tables) -> Tables:
    """Return `tables` with `changes` applied key by key. Neither is modified.

    An empty table removes its key. Entries are addressed by name, or all by "*".
    """
    changed = dict(tables)
    if changes.get("scheme") not in (None, {}, tables.get("scheme")):
        changed = _cleared_for(changes["scheme"], changed)
    for key, change in changes.items():
        if key in _ENTRIES and isinstance(change, dict) and change:
            changed[key] = _override_entries(tables.get(key, []), change, key)
        else:
            changed = merge(changed, {key: change})
    return changed


def with_scheme(tables: Tables, facts: Facts | None = None) -> Tables:
    """Lay `tables` over their scheme's, so that what the scenario states wins.

    With `facts`, the scheme includes those of its cases that hold for them.
    """
    if tables.get("scheme") is None:
        return tables
    scheme = _scheme(tables["scheme"])
    for condition, keys in open_cases(tables):
        if facts and condition.holds(facts):
            scheme = merge(scheme, keys)
    return tables | {
        key: merge(scheme[key], own, key) if isinstance(own, dict) else own
        for key in SCHEME_TABLES
        if key in scheme
        for own in [tables.get(key) or {}]
    }


def open_cases(tables: Tables) -> list[tuple[Condition, Tables]]:
    """Return the cases of the scheme, except those whose keys the scenario states."""
    cases = _scheme(tables["scheme"]).get("cases", []) if tables.get("scheme") else []
    return [
        (validate(Condition, case["when"]), keys)
        for case in cases
        for keys in [{key: case[key] for key in SCHEME_TABLES if key in case}]
        if not _states(tables, keys)
    ]


def _states(table: Any, keys: Any) -> bool:
    if not isinstance(keys, dict):
        return table is not None
    return isinstance(table, dict) and all(_states(table.get(k), keys[k]) for k in keys)


def scheme_keys(name: Any) -> dict[str, set[str]]:
    """Return the keys that a scheme governs, by table. Prices are not among them."""
    scheme = _scheme(name)
    keys = {table: set(scheme.get(table, {})) for table in SCHEME_TABLES}
    keys["tariff"] |= _preset_keys(_tariff_preset(name))
    keys["tariff"] -= {"buy", "sell", "contracted_kw"}
    return keys


def _scheme(name: Any) -> Tables:
    return preset("schemes", str(name), place="scheme")


def _cleared_for(scheme: Any, tables: Tables) -> Tables:
    """Return `tables` without the keys that the new or the old scheme governs."""
    cleared, old = scheme_keys(scheme), tables.get("scheme")
    charges: Tables = {}
    if isinstance(old, str) and old in presets("schemes"):
        for table, keys in scheme_keys(old).items():
            cleared[table] |= keys - {"coefficients"}
        charges = _charges_carried_over(tables, old, scheme)
    # A scheme's shares by consumption are only a default, so stated shares are kept.
    if _scheme(scheme).get("sharing", {}).get("coefficients") == "consumption":
        cleared["sharing"].discard("coefficients")
    kept = {
        table: {key: value for key, value in tables[table].items() if key not in keys}
        for table, keys in cleared.items()
        if isinstance(tables.get(table), dict)
    }
    if charges:
        kept["tariff"]["charges"] = charges
    return tables | kept


def _charges_carried_over(tables: Tables, old: str, new: str) -> Tables:
    """Return the user's charges that still hold when one scheme replaces another.

    They hold if both schemes build on one preset, unless either changes the charge.
    """
    before, after = (_lineage(_tariff_preset(scheme)) for scheme in (old, new))
    tariff = tables.get("tariff")
    charges = tariff.get("charges") if isinstance(tariff, dict) else None
    if not (isinstance(charges, dict) and before and before[:1] == after[:1]):
        return {}
    added = [one for one in (*before, *after) if (one in before) != (one in after)]
    differing = {name for one in added for name in one.get("charges", {})}
    return {name: own for name, own in charges.items() if name not in differing}


def _tariff_preset(scheme: Any) -> str | None:
    return _scheme(scheme).get("tariff", {}).get("preset")


def merge(table: Tables, changes: Tables, kind: str = "") -> Tables:
    """Return one table with `changes` applied. `kind` is the table's own key."""
    merged = _without_replaced_keys(table, changes, kind)
    for key, change in changes.items():
        old = merged.get(key)
        if change == {} and key in _SWITCHES and kind.endswith(("tariff", "one_meter")):
            merged[key] = False  # or a preset's would show through
        elif change is None or change == {}:
            # A key that is not there stays as None, for the schema to check its name.
            if merged.pop(key, None) is None:
                merged[key] = None
            elif kind == "charges":
                merged[key] = {"per_day": 0}  # or a preset's would show through again
        else:
            own_kind = {"incentives": "incentive", "assets": "asset"}.get(kind, key)
            merged[key] = _changed(old, change, own_kind)
    if kind in ("wind", "generator", "asset"):
        merged = _with_yearly_output(merged, table, changes)
    if kind in ("pv", "wind", "asset"):
        return _with_output_size(
            merged, table, changes, "kwp" if kind == "pv" else "kw"
        )
    return merged


def _with_yearly_output(new: Tables, old: Tables, changes: Tables) -> Tables:
    """Scale an asset's expected output with its `kw`, unless the change gives it."""
    key = "output_kwh_per_year"
    numbers: list[Any] = [old.get(key), old.get("kw"), new.get("kw")]
    if key in changes or not all(isinstance(n, int | float) and n > 0 for n in numbers):
        return new
    kwh, old_kw, new_kw = numbers
    return new | {key: kwh * (new_kw / old_kw)}


def _with_output_size(new: Tables, old: Tables, changes: Tables, size: str) -> Tables:
    """Record the size that a given output belongs to, if the key `size` has changed.

    The output then follows the size. A change that gives the output anew is taken as
    it stands, and so is one that gives `scale` beside the size.
    """
    recorded = f"output_{size}"
    if recorded in changes:
        return new
    is_restated = changes.keys() & _PV_OUTPUT or changes.keys() >= {size, "scale"}
    if is_restated or not _has_whole_output(new) or new.get(size) is None:
        return {key: value for key, value in new.items() if key != recorded}
    before = old.get(recorded) or old.get(size)
    if isinstance(before, int | float) and before > 0 and before != new[size]:
        return new | {recorded: before}
    return new


def _has_whole_output(pv: Tables) -> bool:
    """Return whether `pv` gives the output of the whole array, and not of one kWp."""
    is_per_kwp = str(pv.get("unit")).lower().endswith("/kwp")
    return any(pv.get(key) is not None for key in _PV_OUTPUT) and not is_per_kwp


def over_defaults(own: Tables, defaults: Tables, written: Tables) -> Tables:
    """Return a household's keys merged over `defaults`.

    `written` are the defaults as the file has them, before any changes. If the
    household gives the output of its PV or turbine and the defaults give the size, the
    output belongs to the size in `written`.
    """
    merged, before = merge(defaults, own), merge(written, own)
    for key, size in (("pv", "kwp"), ("wind", "kw")):
        new, old = merged.get(key), before.get(key)
        gives_output = isinstance(own.get(key), dict) and own[key].keys() & _PV_OUTPUT
        if gives_output and isinstance(new, dict) and isinstance(old, dict):
            merged[key] = _with_output_size(new, old, {}, size)
    return merged


def in_order(changes: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Return dotted keys and their values, with any that give an output last.

    An output that is set together with a `kwp` or `kw` then belongs to that size.
    """
    outputs = "|".join([*_PV_OUTPUT, "output_kwh_per_year"])
    gives_output = re.compile(
        rf"(^|\.)(pv|wind|generator|assets\.[^.]+)\.({outputs})(\.|$)"
    )
    return sorted(changes.items(), key=lambda item: bool(gives_output.search(item[0])))


def _changed(old: Any, change: Any, key: str) -> Any:
    """Return `old` with `change` applied. A random choice is changed in each option."""
    if not isinstance(change, dict) or not change:
        return change
    if is_distribution(change):
        under = None if is_distribution(old) else old
        return _in_each_choice(change, lambda option: _changed(under, option, key))
    if is_distribution(old):
        if change.keys() <= Distribution.model_fields.keys():
            return old | change
        if "choice" in old:
            return _in_each_choice(
                old, lambda option: option and _changed(option, change, key)
            )
        old = None
    if key in ("pv", "vehicle") and isinstance(old, list):
        return [_changed(array, change, key) for array in old]
    if key in _NAMED and isinstance(old, str):
        old = {"name": old}
    keep = isinstance(old, dict) and _same_form(key, old, change)
    return merge(old if keep else {}, change, key)


def _in_each_choice(distribution: Tables, change: Callable[[Any], Any]) -> Tables:
    if "choice" not in distribution:
        return distribution
    return distribution | {"choice": [change(one) for one in distribution["choice"]]}


def nest(key: str, value: Any) -> Tables:
    """Return a dotted key as nested tables. A part with a dot goes in double quotes."""
    parts, quoted = [""], False
    for letter in key:
        if letter == '"':
            quoted = not quoted
        elif letter == "." and not quoted:
            parts.append("")
        else:
            parts[-1] += letter
    for part in reversed(parts):
        value = {part.strip(): value}
    return value


def parse_settings(settings: list[str]) -> Tables:
    """Parse each `KEY=VALUE` of the command line, as TOML or else as plain text."""
    return dict(map(_parse_setting, settings))


def _parse_setting(setting: str) -> tuple[str, Any]:
    key, equals, text = setting.partition("=")
    if not (equals and key.strip()):
        raise InputError(
            f'is "{setting}", which is not KEY=VALUE',
            "Write it as --set sharing.rule=none.",
            place="--set",
        )
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), text.strip()


def _without_replaced_keys(table: Tables, changes: Tables, kind: str) -> Tables:
    """Return the table without the keys that `changes` replace."""
    keys = {key for key, change in changes.items() if change not in (None, {})}
    displaced = {old for key in keys for old in _DISPLACES.get(kind, {}).get(key, ())}
    if kind.endswith("tariff"):
        # A preset or new periods replace keys here as they do in a member's own tariff.
        if "preset" in keys and changes["preset"] != table.get("preset"):
            displaced |= _preset_keys(changes["preset"]) - {"contracted_kw"}
        if "periods" in keys:
            displaced |= keys & {"buy", "sell"}
    if kind == "incentive" and changes.get("on") in ("kept", "generation"):
        displaced.update(PLANT_TERMS, ["renewable_only"])
    round_trip = table.get("round_trip")
    if keys & _EACH_WAY and isinstance(round_trip, int | float) and 0 < round_trip <= 1:
        table = table | dict.fromkeys(_EACH_WAY, round_trip**0.5)
        displaced.add("round_trip")
    return {key: value for key, value in table.items() if key not in displaced}


def _preset_keys(name: Any) -> set[str]:
    return {key for table in _lineage(name) for key in table}


def _lineage(name: Any) -> list[Tables]:
    """Return a tariff preset's table after those of the presets that it builds on."""
    table = presets("tariffs").get(name) if isinstance(name, str) else None
    return [*_lineage(table.get("preset")), table] if table else []


def _same_form(key: str, old: Tables, change: Tables) -> bool:
    """Return whether a change amends a table, and does not replace it."""
    if key in ("owners", "payout", "coefficients"):
        return False
    if key in _NAMED:
        return change.get("name", old.get("name")) == old.get("name")
    if key in ("buy", "sell", "per_kwh", "market"):
        return all(
            bool(old.keys() & form) == bool(change.keys() & form)
            for form in (_FILE, {"pattern"}, _INDEXED)
        )
    return True


def _override_entries(entries: Any, changes: Tables, kind: str) -> Any:
    if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
        return entries  # validation says what is wrong with them
    for name, change in changes.items():
        names = [str(entry.get("name")) for entry in entries]
        if not names or name not in ("*", *names):
            remedy = suggest(name, names)
            raise InputError(
                f"is not the name of a {kind}", remedy, place=f"{kind}.{name}"
            )
        if not isinstance(change, dict | None):
            remedy = f"Set one of its keys, as in {kind}.{name}.KEY."
            raise InputError("is a whole entry", remedy, place=f"{kind}.{name}")
        entries = [
            merge(entry, change or {}, kind) if name in ("*", own_name) else entry
            for entry, own_name in zip(entries, names, strict=True)
            if change or name not in ("*", own_name)
        ]
    return entries
