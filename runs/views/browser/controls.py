"""What the page's controls show: the choices, and the values that are in force."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.config.participants import Profile
from commonwatt.config.plugins import RULES, STRATEGIES
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.warnings import unused_keys
from commonwatt.runs.views.browser.session import Session
from commonwatt.runs.views.browser.sizes import is_scalable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.terms import DISPATCH, dispatches, sharing_terms

_RULE_WORDS = wording.RULES | {"none": "Everyone is alone with the grid"}
_DAYS_BY_INTERVAL = 14  # in a longer run, the slider moves by days


def controls(session: Session) -> dict[str, Any]:
    inputs = session.playback.inputs
    scenario, members = inputs.scenario, inputs.participants.members
    homes = [member for member in members if member.kind == "household"]
    sharing = scenario.sharing
    return {
        "name": scenario.name,
        "currency": scenario.currency,
        "settings": {
            # As text, since JavaScript would round a large seed.
            key: str(value) if key == "seed" else value
            for key, value in session.settings.model_dump(exclude_defaults=True).items()
        },
        "variants": scenario.variants,
        "variant": scenario.variant,
        "rules": RULES.names(),
        "rule": sharing.rule,
        "rule_words": _RULE_WORDS.get(sharing.rule, "A plug-in"),
        "scheme": scenario.scheme,
        "terms": list(sharing_terms(scenario, inputs.found or {})),
        "dispatches": list(DISPATCH),
        "dispatch": _dispatch(dispatches(scenario)),
        "strategies": _strategies(homes, session.settings.mix),
        "pv": _pv(inputs),
        "home_battery": _stated(
            [h.battery.kwh if h.battery else 0 for h in homes if h.pv or h.battery]
        ),
        "community_battery": _stated([battery.kwh for battery in scenario.battery]),
        "buy": _stated([home.tariffs["community"].buy for home in homes]),
        "sell": _stated(
            [m.tariffs["community"].sell for m in members if m.pv or m.assets]
        ),
        "price": _stated([sharing.price]),
        "has_price": sharing.traits.pricing == "stated"
        or sharing.rule in RULES.plugins
        or session.settings.price is not None,
        "fee": _stated([sharing.fee]),
        "seed": str(scenario.seed),
        "parties": session.playback.exchange.parties,
        "speeds": _speeds(session.playback.intervals_a_day),
        "unused": list(unused_keys(inputs)),
        "warnings": inputs.warnings,
        "synthetic": wording.listed(inputs.synthetic),
    }


def moment(session: Session) -> dict[str, Any]:
    """Return the model's place in the run, or its destination during a jump."""
    playback = session.playback
    clock = playback.inputs.clock
    steps = clock.settlement_steps
    interval = max(session.target - steps, 0)
    at = np.array([interval])
    start, year = clock.times(at)[0], int(clock.years_of(at)[0])
    end = start + pd.Timedelta(minutes=steps * clock.timeline.step_minutes)
    years = clock.years if clock.is_replayed else 1
    first, last = clock.timeline.times[[0, -1]]
    a_day = playback.intervals_a_day
    stride = a_day if clock.intervals > _DAYS_BY_INTERVAL * a_day else steps
    return {
        "day": f"{start:%a} {start.day} {start:%B}" + f" {start.year}" * (years == 1),
        "hours": f"{start:%H:%M}{wording.DASH}{end:%H:%M}",
        "date": f"{start:%Y-%m-%d}",
        "time": f"{start:%H:%M}",
        "year": year if years > 1 else 1,
        "years": years,
        "dates": [f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}"],
        "interval": interval,
        "intervals": clock.intervals,
        "stride": stride,
    }


def _strategies(homes: list[Profile], mix: dict[str, float]) -> list[dict[str, Any]]:
    counts = Counter(home.strategy.name for home in homes)
    weights = mix or {name: 100 * count / len(homes) for name, count in counts.items()}
    return [
        {"name": name, "weight": weights.get(name, 0), "homes": counts[name]}
        for name in (STRATEGIES.names() if homes else [])
    ]


def _dispatch(in_use: list[str]) -> dict[str, str] | None:
    """Return the batteries' dispatch and its description, or None without any."""
    if len(in_use) > 1:
        return {"name": "varies", "words": "Each battery has its own"}
    return {"name": in_use[0], "words": DISPATCH[in_use[0]]} if in_use else None


def _pv(inputs: Inputs) -> dict[str, Any] | None:
    scalable = [is_scalable(m.pv) for m in inputs.participants.members if m.pv]
    if not any(scalable):
        return None
    kwp = inputs.pv_kwp.sum()
    return {
        "total": "" if np.isnan(kwp) else wording.size(kwp, "kWp"),
        "is_partly_metered": not all(scalable),
    }


def _stated(values: list[Any]) -> str | None:
    """Return the common value as text, "varies" if they differ, or None if empty."""
    if not values:
        return None
    is_one = all(isinstance(v, int | float) and v == values[0] for v in values)
    return f"{values[0]:g}" if is_one else "varies"


def _speeds(a_day: int) -> list[dict[str, Any]]:
    """Return the playback speeds. Each advances `intervals` at most every `ms`."""
    speeds = [
        ("1 step a second", 1, 1000),
        ("4 steps a second", 1, 250),
        ("A day a second", a_day // 4, 250),
        ("A week a second", a_day, 1000 // 7),
    ]
    return [{"label": label, "intervals": n, "ms": ms} for label, n, ms in speeds]
