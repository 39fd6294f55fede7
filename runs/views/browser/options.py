"""The options of the scenario's own agent and asset classes, as controls."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables, merge
from commonwatt.config.plugins import AGENTS, ASSETS, ClassPlugin
from commonwatt.config.population import Population
from commonwatt.config.schema.asset import series_options
from commonwatt.config.schema.scenario import Scenario, document_of

_KINDS = ("household", "plant", "tertiary", "battery")


class _Use(NamedTuple):
    """One entry's use of a class. `path` leads from the entry to its options."""

    plugin: ClassPlugin
    path: tuple[str, ...]
    stated: Mapping[str, Any]

    def options(self) -> Iterator[tuple[str, str, Any]]:
        """Yield each option that a field can hold: its key, its name and its value."""
        plugin = self.plugin
        for name in plugin.options:
            value = self.stated.get(name, getattr(plugin.function, name, None))
            is_plain = isinstance(value, bool | int | float | str | None)
            if is_plain and name not in series_options(plugin):
                yield f"{plugin.kind}.{plugin.name}.{name}", name, value


def option_values(scenario: Scenario) -> list[dict[str, Any]]:
    """Return each option's `key`, `owner`, `name`, `choices` and members' `values`."""
    tables, found = _tables(scenario), dict[str, dict[str, Any]]()
    entries = [entry for kind in _KINDS for entry in tables.get(kind) or []]
    for entry in [*entries, tables.get("aggregator") or {}]:
        for use in _uses(entry):
            for key, name, value in use.options():
                about: dict[str, Any] = {
                    "key": key,
                    "owner": use.plugin.name,
                    "name": name,
                }
                about |= {"choices": _choices(use.plugin.options[name]), "values": []}
                found.setdefault(key, about)["values"].append(value)
    return list(found.values())


def with_options(scenario: Scenario, typed: Mapping[str, str]) -> Scenario:
    """Return the scenario with the `typed` options set for every user of each class."""

    def changed(entry: Tables) -> Tables:
        for use in list(_uses(entry)):
            for key, name, _ in use.options():
                if typed.get(key, "").strip():
                    change = {name: _parsed(use.plugin, name, typed[key].strip())}
                    for part in reversed(use.path):
                        change = {part: change}
                    entry = merge(entry, change)
        return entry

    tables = _tables(scenario)
    # The entries hold their defaults by now, so those must not be applied again.
    changes: Tables = {"household_defaults": {}}
    changes |= {kind: [*map(changed, tables.get(kind) or [])] for kind in _KINDS}
    if aggregator := tables.get("aggregator"):
        changes["aggregator"] = changed(aggregator)
    return scenario.with_changes(changes)


def _tables(scenario: Scenario) -> Tables:
    return Population(document_of(scenario).resolve()).drawn()


def _uses(entry: Tables) -> Iterator[_Use]:
    for path, owner in (((), entry), (("battery",), entry.get("battery") or {})):
        if agent := owner.get("agent"):
            table: Tables = {"name": agent} if isinstance(agent, str) else agent
            stated = table.get("options") or {}
            yield _Use(
                AGENTS.plugins[table["name"]], (*path, "agent", "options"), stated
            )
    for name in ASSETS.shipped:
        if entry.get(name):
            yield _Use(ASSETS.plugins[name], (name,), entry[name])
    for name, stated in (entry.get("assets") or {}).items():
        if stated is not None:
            yield _Use(ASSETS.plugins[name], ("assets", name), stated)


def _choices(kind: Any) -> list[str]:
    if kind is bool:
        return ["True", "False"]
    return [*map(str, get_args(kind))] if get_origin(kind) is Literal else []


def _parsed(plugin: ClassPlugin, name: str, text: str) -> Any:
    kind = plugin.options[name]
    if get_origin(kind) is Literal:  # its choices need not be text
        return next((own for own in get_args(kind) if str(own) == text), text)
    try:
        return TypeAdapter(kind).validate_python(text)
    except ValidationError as error:
        raise InputError(
            f'cannot be "{text[:40]}"',
            f"{error.errors()[0]['msg']}.",
            place=f'The option {name} of "{plugin.name}"',
        ) from None
