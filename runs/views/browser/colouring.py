"""The members' colours on the feeder, by any attribute that their agents have."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex

from commonwatt.agents.member_state import LedgerEntry, MemberState
from commonwatt.runs.model import Community
from commonwatt.runs.views.browser.behaviour import played
from commonwatt.runs.views.browser.standing import membership, standings
from commonwatt.runs.views.figures.palette import COLOURS, SERIES
from commonwatt.runs.views.report.wording import number

ENERGY = "energy"
_LABELS = {
    ENERGY: "Surplus or deficit",
    "membership": "Membership",
    "strategy": "Strategy",
    "joining_gain": "Gain from joining",
    "saving": "Saving",
    "bill": "Bill",
    "group": "Entry",
    "pv_kwp": "PV size",
    "margin": "Margin",
    "reputation": "Reputation",
    "voltage_pu": "Voltage",
    "agent": "Agent class",
}
_OF_MESA = ("model", "unique_id", "pos", "memory")
_OF_EVERY_MEMBER = [
    *(name for name, own in vars(MemberState).items() if isinstance(own, LedgerEntry)),
    *("load_scale", "generation_scale", "forecast_error", "free_rides"),
]
_PLAIN = (bool, np.bool_, Real, str)
# A function that gives a value's colour, and the key to it.
_Scale = tuple[Callable[[Any], str], list[tuple[str, str]]]


def _shades(*meanings: str) -> list[str]:
    scale = LinearSegmentedColormap.from_list("", [COLOURS[own] for own in meanings])
    return [to_hex(colour) for colour in scale(np.linspace(0, 1, 33))]


_RISING, _SIGNED = _shades("own_use", "shared", "ink"), _shades("cost", "grid", "gain")


class Colouring(NamedTuple):
    colours: dict[str, str]  # by member; one without a value has none
    words: dict[str, str]  # the attribute and its value, by member
    key: list[tuple[str, str]]  # colours and their labels


def attributes(model: Community) -> list[tuple[str, str]]:
    """Return the name and label of each attribute that members can be coloured by."""
    agents = _agents(model).values()
    mix = model.membership.strategies
    applies = {
        "margin": any(own.margins is not None for own in mix.in_use),
        "reputation": "reputation" in model.aggregator.rule_memory,
        "voltage_pu": model.grid.monitor is not None,
        "agent": any(agent.plugin for agent in agents),
    }
    labels = {name: label for name, label in _LABELS.items() if applies.get(name, True)}
    own = sorted({name for agent in agents for name in _own_attributes(agent)})
    further = [name for name in (*own, *_OF_EVERY_MEMBER) if name not in labels]
    return [*labels.items(), *((name, name) for name in dict.fromkeys(further))]


def values_of(model: Community, attribute: str, money: pd.DataFrame) -> dict[str, Any]:
    """Return each member's value, or None. `money` is `SoFar.members`."""

    def is_known(value: Any) -> bool:
        if isinstance(value, str):
            return True
        return isinstance(value, _PLAIN) and math.isfinite(float(value))

    values = _values(model, attribute, money)
    return {name: own if is_known(own) else None for name, own in values.items()}


def colourings(
    attribute: str, runs: Sequence[dict[str, Any]], strategies: Sequence[str]
) -> list[Colouring]:
    """Return the colours of each run's `values_of`, all on one scale.

    The order of `strategies` decides their colours.
    """
    every = [own for values in runs for own in values.values() if own is not None]
    words: Callable[[Any], str] = _rounded
    if any(isinstance(own, str | bool | np.bool_) for own in every):
        words, seen = str, sorted({*map(str, every)})
        colour, key = _by_category(
            seen, strategies if attribute == "strategy" else seen
        )
    else:
        colour, key = _by_size(every)
    if len(every) < sum(map(len, runs)):
        key.append((COLOURS["rule"], "no value"))
    label = _LABELS.get(attribute, attribute).lower()
    return [
        Colouring(
            {name: colour(own) for name, own in values.items() if own is not None},
            {
                n: f"{label}: {words(own)}"
                for n, own in values.items()
                if own is not None
            },
            key,
        )
        for values in runs
    ]


def colour_of(category: str, order: Sequence[str]) -> str:
    return SERIES[order.index(category) % len(SERIES)]


def _by_category(seen: list[str], order: Sequence[str]) -> _Scale:
    key = [(colour_of(own, order), own) for own in seen[: len(SERIES)]]
    if len(seen) > len(SERIES):
        key.append((COLOURS["paper"], "The colours then repeat"))
    return lambda value: colour_of(str(value), order), key


def _by_size(values: list[float]) -> _Scale:
    low, high, shades = min(values, default=0), max(values, default=0), _RISING
    if round(low, 9) < 0 < round(high, 9):
        high, shades = max(-low, high), _SIGNED
        low = -high

    def shade(value: float) -> str:
        part = (value - low) / (high - low) if high - low > 1e-9 else 0.5
        return shades[round(part * (len(shades) - 1))]

    levels = np.linspace(low, high, 5 if values else 0).tolist()
    key = {_rounded(own): shade(own) for own in levels}
    return shade, [(colour, label) for label, colour in key.items()]


def _rounded(value: float) -> str:
    return number(float(f"{round(value, 9):.3g}"))


def _agents(model: Community) -> dict[str, Any]:
    members = model.inputs.participants.members
    return {own.name: model.agent(own.name) for own in members if own.kind != "battery"}


def _values(model: Community, attribute: str, money: pd.DataFrame) -> dict[str, Any]:
    agents, members = _agents(model), model.inputs.participants.members
    match attribute:
        case "joining_gain" | "saving" | "bill":
            return money.loc[list(agents), attribute].to_dict()
        case "strategy":
            names = zip(members, played(model), strict=True)
            return {own.name: name for own, name in names if own.name in agents}
        case "group":
            return {own.name: own.group for own in members if own.name in agents}
        case "membership":
            standing = standings(model)
            return {
                own.name: "neighbour"
                if own.is_buyer
                else membership(own.kind, standing[own.name])
                for own in members
                if own.name in agents
            }
        case "agent":
            return {n: a.plugin.name if a.plugin else a.kind for n, a in agents.items()}
    return {name: _read(agent, attribute) for name, agent in agents.items()}


def _read(agent: Any, attribute: str) -> Any:
    """Return an attribute, "memory.KEY" or "ASSET.NAME", or None if there is none."""
    owner, _, name = attribute.partition(".")
    if owner == "memory":
        return _notes(agent).get(name)
    if owner.startswith("_") or name.startswith("_"):
        return None
    try:
        return getattr(agent.assets[owner], name) if name else getattr(agent, owner)
    except Exception:  # a user's property may fail for one member, or before a step
        return None


def _notes(agent: Any) -> dict[Any, Any]:
    memory = agent.memory
    return memory if isinstance(memory, dict) else {}


def _own_attributes(agent: Any) -> Iterator[str]:
    """Yield what users' classes and strategies have added to a member."""
    if agent.plugin:
        yield from (name for name in _plain_attributes(agent) if name not in _OF_MESA)
    yield from (f"memory.{name}" for name in _plain(_notes(agent).items()))
    for asset, own in agent.assets.items():
        yield from (f"{asset}.{name}" for name in _plain_attributes(own))


def _plain_attributes(instance: Any) -> Iterator[str]:
    yield from _plain(vars(instance).items())
    for cls in type(instance).__mro__:
        if not cls.__module__.startswith(
            ("commonwatt.", "mesa.", "builtins", "typing")
        ):
            yield from _plain(vars(cls).items(), property)


def _plain(items: Iterable[tuple[Any, Any]], *further: type) -> Iterator[str]:
    for name, value in items:
        is_public = isinstance(name, str) and not name.startswith("_")
        if is_public and isinstance(value, (*_PLAIN, *further)):
            yield name
