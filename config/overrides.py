"""How variants, defaults and `--set` change the tables of a scenario."""

import tomllib
from typing import Any

from commonwatt.config.errors import InputError, suggest

Tables = dict[str, Any]

_ENTRIES = ("household", "plant", "battery", "tertiary")
_FILE = {"file", "column", "unit", "zone", "stamp", "dates", "decimal"}
_GENERATED = {"annual_kwh", "shape", "residents", "away"}
_MODELLED = {"tilt", "azimuth", "losses", "yield_kwh_per_kwp"}
_SOURCES = {"market", "factor", "plus"}

# Ways of saying one thing. Setting a key of one way drops the keys of the others, so
# that `time.steps=48` works on a scenario that gives `years`.
_ALTERNATIVES: dict[str, list[list[set[str]]]] = {
    "time": [[{"steps"}, {"years"}]],
    "site": [[{"weather"}, {"climate", "years_averaged"}]],
    "load": [[{"kwh"}, _FILE, _GENERATED]],
    "pv": [[{"kwh"}, _FILE, _MODELLED], [{"kwp"}, {"modules", "module_kwp"}]],
    "battery": [[{"round_trip"}, {"charge_efficiency", "discharge_efficiency"}]],
}
# A yield scales a file's output per kWp as well, so it does not displace the file.
_NEUTRAL = {"yield_kwh_per_kwp"}


def override(tables: Tables, changes: Tables) -> Tables:
    """`tables` with `changes` laid over them, key by key. Neither is modified.

    An empty table removes its key. Entries are addressed by name, or all by "*".
    """
    changed = dict(tables)
    for key, change in changes.items():
        if key in _ENTRIES and isinstance(change, dict) and change:
            changed[key] = _override_entries(tables.get(key, []), change, key)
        else:
            changed = merge(changed, {key: change})
    return changed


def merge(table: Tables, changes: Tables, kind: str = "") -> Tables:
    """One table with `changes` laid over it; `kind` is the key that it stands under."""
    displaced = _displaced(kind, changes)
    merged = {key: value for key, value in table.items() if key not in displaced}
    for key, change in changes.items():
        old = merged.get(key)
        if change is None or change == {}:
            # A key that is not there stays as None, for the schema to check its name.
            if merged.pop(key, None) is None:
                merged[key] = None
        elif isinstance(change, dict):
            keep = isinstance(old, dict) and _same_form(key, old, change)
            merged[key] = merge(old if keep and old else {}, change, key)
        else:
            merged[key] = change
    return merged


def nest(key: str, value: Any) -> Tables:
    """A dotted key as nested tables. A part with a dot in it goes in double quotes."""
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
    """Each `KEY=VALUE` of the command line: a TOML value, or else plain text."""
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


def _displaced(kind: str, changes: Tables) -> set[str]:
    keys = {key for key, change in changes.items() if change not in (None, {})}
    displaced: set[str] = set()
    for ways in _ALTERNATIVES.get(kind, []):
        if any(way & (keys - _NEUTRAL) for way in ways):
            displaced.update(*(way for way in ways if not way & (keys - _NEUTRAL)))
    return displaced - (set() if "kwh" in keys else _NEUTRAL)


def _same_form(key: str, old: Tables, change: Tables) -> bool:
    """Whether a change amends a table, or states a new one in its place."""
    if key == "owners":
        return False
    if key in ("buy", "sell"):
        return all(
            bool(old.keys() & form) == bool(change.keys() & form)
            for form in (_FILE, _SOURCES)
        )
    return True


def _override_entries(entries: Any, changes: Tables, kind: str) -> Any:
    if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
        return entries  # validation says what is wrong with them
    for name, change in changes.items():
        names = [str(entry.get("name")) for entry in entries]
        if name != "*" and name not in names:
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
