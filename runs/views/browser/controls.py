"""What the page's controls show: the choices, and the values that are in force."""

from collections import Counter
from dataclasses import replace
from typing import Any

from commonwatt.config.participants import Profile
from commonwatt.config.plugins import RULES, STRATEGIES
from commonwatt.config.schema.account import NO_ACCOUNT
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.config.schema.sharing import Sharing
from commonwatt.config.shipped import presets
from commonwatt.environment.inputs.coefficients import shares_of_plants
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.warnings import unused_keys
from commonwatt.runs.views.browser.moments import in_words
from commonwatt.runs.views.browser.options import option_values
from commonwatt.runs.views.browser.session import Session
from commonwatt.runs.views.browser.settings import FEES, Terms
from commonwatt.runs.views.browser.sizes import is_scalable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.assumptions import sharing_in_words
from commonwatt.runs.views.report.terms import DISPATCH, dispatches, sharing_terms

_MOST_SHARES = 24  # with more members, shares are set by entry
_COEFFICIENTS = {
    "equal": "Equal",
    "consumption": "By yearly consumption",
    "proportional": "By what each lacks",
    "hierarchical": "By what each lacks, group first",
}
_PAYOUTS = {
    "keep": "Kept by the community",
    "equal": "Paid out equally",
    "consumption": "Paid out by consumption",
    "shared": "Paid out by shared energy",
}


def controls(session: Session) -> dict[str, Any]:
    inputs = session.playback.inputs
    scenario, members = inputs.scenario, inputs.participants.members
    homes = [member for member in members if member.kind == "household"]
    sharing, participants = scenario.sharing, inputs.participants
    tariffs = [
        participants.one_meter or member.tariffs["community"]
        for member in members[: participants.inside]
    ]
    return {
        "name": scenario.name,
        "currency": scenario.currency,
        "settings": _settings(session.settings),
        "fork": _fork(session),
        "variants": scenario.variants,
        "variant": scenario.variant,
        "rules": RULES.names(),
        "rule": sharing.rule,
        "rule_words": _rule_in_words(sharing),
        "scheme": scenario.scheme or "",
        "schemes": {
            name: own["description"] for name, own in presets("schemes").items()
        },
        "coefficients": _coefficients(inputs),
        **_account(scenario),
        "options": [
            own | {"values": None, "stated": _stated(own["values"])}
            for own in option_values(scenario)
        ],
        "terms": list(sharing_terms(scenario, inputs.found or {})),
        "dispatches": list(DISPATCH),
        "dispatch": _dispatch(dispatches(scenario)),
        "strategies": _strategies(homes, session.settings.mix),
        "pv": _pv(inputs),
        "home_battery": _stated(
            [h.battery.kwh if h.battery else 0 for h in homes if h.pv or h.battery]
        ),
        "community_battery": _stated([battery.kwh for battery in scenario.battery]),
        "buy": _stated([own.buy for own in tariffs[: participants.consumers]]),
        "sell": _stated(
            [own.sell for own, m in zip(tariffs, members, strict=False) if m.generates]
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


def _settings(settings: Terms) -> dict[str, Any]:
    stated = settings.model_dump(exclude_defaults=True)
    # The seed is given as text, since JavaScript would round a large one.
    return {key: str(own) if key == "seed" else own for key, own in stated.items()}


def _rule_in_words(sharing: Sharing) -> str:
    if sharing.rule in RULES.plugins:
        return "A plug-in"
    if not sharing.traits.shares:
        return "Everyone is alone with the grid"
    return sharing_in_words(sharing)


def _coefficients(inputs: Inputs) -> dict[str, Any] | None:
    """Return how the coefficients are set, and each one's share in per cent.

    Shares that vary are given as their means over the first year.
    """
    sharing, participants = inputs.scenario.sharing, inputs.participants
    if not sharing.traits.coefficients:
        return None
    consumers, shares = participants.members[: participants.consumers], Counter[str]()
    by_member = shares_of_plants(inputs, inputs.coefficients).tolist()
    for member, share in zip(consumers, by_member, strict=False):
        shares[member.name if len(consumers) <= _MOST_SHARES else member.group] += share
    return {
        "word": sharing.coefficients if isinstance(sharing.coefficients, str) else "",
        "words": _COEFFICIENTS,
        "shares": [[name, round(100 * share, 4)] for name, share in shares.items()],
    }


def _account(scenario: Scenario) -> dict[str, Any]:
    account = scenario.account or NO_ACCOUNT
    payout = "keep" if account.keeps_balance else account.payout
    return {
        **{key: _stated([getattr(account, key)]) for key in FEES},
        "payout": payout if isinstance(payout, str) else "",
        "payouts": _PAYOUTS,
    }


def _fork(session: Session) -> dict[str, Any] | None:
    if not (fork := session.fork):
        return None
    clock, unused = session.playback.inputs.clock, []
    if fork.playback:
        inputs = fork.playback.model.inputs
        forked = replace(inputs, participants=participants_of(inputs.scenario))
        unused = list(unused_keys(forked))
    return {
        "unused": unused,
        "since": in_words(clock, min(fork.at, clock.intervals - 1)),
        "settings": _settings(fork.terms),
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
    return {"is_partly_metered": not all(scalable)}


def _stated(values: list[Any]) -> str | None:
    """Return the common value as text, "varies" if they differ, or None if empty."""
    if not values:
        return None
    first = values[0]
    if not all(isinstance(v, int | float | str | None) and v == first for v in values):
        return "varies"
    return (
        f"{first:g}"
        if isinstance(first, float)
        else ""
        if first is None
        else str(first)
    )


def _speeds(a_day: int) -> list[dict[str, Any]]:
    """Return the playback speeds. Each advances `intervals` at most every `ms`."""
    speeds = [
        ("1 step a second", 1, 1000),
        ("4 steps a second", 1, 250),
        ("A day a second", a_day // 4, 250),
        ("A week a second", a_day, 1000 // 7),
    ]
    return [{"label": label, "intervals": n, "ms": ms} for label, n, ms in speeds]
