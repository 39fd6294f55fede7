"""What the figures rest on."""

import math
from collections.abc import Iterator

from commonwatt.config.rule_traits import DONATIONS
from commonwatt.config.schema.feeder import Feeder
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.schema.sharing import Sharing
from commonwatt.runs.results import views
from commonwatt.runs.results.assets import by_asset
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.language import tr, tr_n
from commonwatt.runs.views.report import terms, wording
from commonwatt.runs.views.report.blocks import (
    PageTable,
    Row,
    Section,
    Subject,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    amount,
    fixed,
    listed,
    rate,
    size,
)


def assumptions(subject: Subject) -> Section:
    results = subject.results
    facts = set_up(results) | dict(_inputs(subject))
    rows = [Row(label, [text]) for label, text in facts.items()]
    return Section(
        "assumptions", tr("Assumptions"), [PageTable("", [], rows, "words pairs")]
    )


def set_up(results: RunData) -> dict[str, str]:
    """Return the run's main settings in words. They also tell variants apart."""
    scenario, sizes = results.scenario, views.equipment(results)
    facts = {
        tr("Members"): terms.head_count(views.head_count(results)),
        tr("Sharing"): sharing_in_words(scenario.sharing),
        **dict(terms.sharing_terms(scenario, results.found)),
    }
    if scenario.sharing.traits.pricing == "stated" and scenario.sharing.price:
        price = wording.number(scenario.sharing.price)
        facts[tr("Price of a shared kWh")] = (
            f"{price} {wording.symbol(scenario.currency)}"
        )
    if scenario.scheme:
        facts[tr("Scheme")] = terms.scheme_name(scenario.scheme)
    if math.isnan(sizes["pv_kwp"]):
        facts[tr("Solar panels")] = tr("Given by their output")
    for key, label, unit in (
        ("pv_kwp", tr("Solar panels"), "kWp"),
        ("own_battery_kwh", tr("Members' batteries"), "kWh"),
        ("shared_battery_kwh", tr("Shared batteries"), "kWh"),
    ):
        if sizes[key] > 0:
            text = size(sizes[key], unit)
            facts[label] = (
                tr("{size} at the end", size=text) if results.change else text
            )
    if len(results.assets):
        kinds = by_asset(results.assets)["kw"].items()
        facts[tr("Other equipment")] = listed(terms.equipment(*own) for own in kinds)
    if (names := terms.dispatches(scenario)) not in ([], ["self_consumption"]):
        facts[tr("What batteries do")] = "; ".join(tr(terms.DISPATCH[n]) for n in names)
    if scenario.feeder.has_power_flow:
        facts[tr("Local network")] = _feeder(scenario.feeder)
    facts[tr("Period studied")] = wording.length(scenario.time)
    facts[tr("Currency")] = scenario.currency
    return facts | dict(_finance(scenario))


def sharing_in_words(sharing: Sharing) -> str:
    """Describe the way of sharing. A plug-in has only its name."""
    if sharing.virtual and sharing.traits.shares:
        return tr(
            "Sharing is virtual: each meter is billed in full, and the shared energy "
            "earns an incentive"
        )
    if sharing.price and sharing.rule in DONATIONS:
        return tr("Surplus is shared at a fixed price")
    return (
        tr(wording.RULES[sharing.rule])
        if sharing.rule in wording.RULES
        else sharing.rule
    )


def _feeder(feeder: Feeder) -> str:
    if feeder.pandapower:
        parts = [tr("Read from a file")]
    elif feeder.transformer:
        parts = [
            tr("A transformer of {size}", size=size(feeder.transformer.kva, "kVA"))
        ]
    else:
        parts = [tr("No transformer")]
    if feeder.line:
        parts.append(tr_n("{n} line", "{n} lines", len(feeder.line)))
    elif not feeder.pandapower:
        between = tr(
            "{size} of cable between neighbours", size=size(feeder.length_m, "m")
        )
        parts.append(between + f" ({feeder.cable})" * isinstance(feeder.cable, str))
    if feeder.branches > 1:
        parts.append(tr("{number} branches", number=fixed(feeder.branches)))
    return "; ".join(parts + [tr("exports are cut at its limits")] * feeder.curtail)


def _inputs(subject: Subject) -> Iterator[tuple[str, str]]:
    results, scenario = subject.results, subject.results.scenario
    time = scenario.time
    start = tr(
        "{date}, in steps of {number} minutes.",
        date=wording.day(time.local_start, with_year=True),
        number=time.step_minutes,
    )
    replayed = tr("The first year's weather and habits repeat every year.")
    yield tr("Start"), sentences(start, replayed * ((time.years or 0) > 1))
    if "weather" in results.synthetic:
        yield tr("Weather"), tr("A synthetic year, made from monthly means")
    elif scenario.site.weather:
        yield tr("Weather"), tr("Read from a file")
    if "loads" in results.synthetic:
        yield tr("Consumption"), tr("Synthetic, for some or all members")
    if scenario.household or scenario.plant:
        prices = views.spread(results.intervals[["buy_per_kwh", "sell_per_kwh"]])
        for key, label in (("buy", tr("Buying a kWh")), ("sell", tr("Selling a kWh"))):
            ends = prices.loc[["min", "max"], f"{key}_per_kwh"]
            span = wording.span(*(fixed(end, 3) for end in ends))
            yield (
                label,
                tr(
                    "{price} at the grid {when}, averaged over the members",
                    price=f"{span} {subject.symbol}",
                    when=subject.when,
                ),
            )
    if isinstance(factor := scenario.grid.co2_g_per_kwh, float):
        grams = tr("{number} grams for each kWh", number=wording.number(factor))
        yield tr("CO₂ of the grid"), grams


def _finance(scenario: Scenario) -> Iterator[tuple[str, str]]:
    finance = scenario.finance
    if scenario.time.years:
        yield tr("Discount rate"), tr("{rate} a year", rate=rate(finance.discount_rate))
        rises = {
            tr("grid prices"): finance.price_escalation,
            tr("selling prices"): finance.sell_escalation,
            tr("equipment and upkeep"): finance.cost_escalation,
        }
        stated = (f"{k} {rate(rise)}" for k, rise in rises.items() if rise is not None)
        yield tr("Yearly rise"), wording.capitalised(listed(stated))
    if grant := finance.grant:
        terms_of_grant = [
            amount(grant.amount, scenario.currency) if grant.amount else "",
            tr("{rate} of the eligible cost", rate=rate(grant.share))
            * grant.states("share"),
            tr(
                "up to {amount} for each owner",
                amount=amount(grant.cap, scenario.currency),
            )
            if grant.cap is not None
            else "",
        ]
        yield tr("Grant"), "; ".join(filter(None, terms_of_grant))
