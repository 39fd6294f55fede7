"""What the figures rest on, and what to know before trusting them."""

import math
from collections.abc import Iterator

from commonwatt.config.schema.feeder import Feeder
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.shipped import presets
from commonwatt.runs.results import views
from commonwatt.runs.results.assets import by_asset
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import Block, PageTable, Row, Section, Subject
from commonwatt.runs.views.report.privacy import FileNames
from commonwatt.runs.views.report.terms import DISPATCH, dispatches, sharing_terms
from commonwatt.runs.views.report.wording import amount, rate, size

_MOST_LISTED = 100
_MOST_AT_TOP = 3


def assumptions(subject: Subject) -> Section:
    results, summary = subject.results, subject.results.summary
    facts = {
        **set_up(results),
        **dict(_inputs(results)),
        **dict(_finance(results.scenario)),
        "Made with": f"Commonwatt {summary['version']}, seed {summary['seed']}. "
        "summary.json has every setting.",
    }
    caption = f"Variant {subject.chosen}" if subject.variants else ""
    blocks: list[Block] = [_pairs(caption, list(facts.items()))]
    if found := warnings(subject):
        blocks.append(_pairs("Warnings", [(w, text) for text, w in found.items()]))
    return Section("assumptions", "Assumptions and warnings", blocks)


def warnings(subject: Subject) -> dict[str, str]:
    """Return each warning once, with the variants that it is about."""
    runs = subject.variants or {"": subject.results}
    about: dict[str, list[str]] = {}
    files = FileNames(subject.results.scenario)
    for name, results in runs.items():
        for warning in dict.fromkeys(map(files.left_out_of, results.warnings)):
            about.setdefault(warning, []).append(name)
    everywhere = "All variants" if subject.variants else "This run"
    return {
        warning: everywhere if len(names) == len(runs) else wording.listed(names)
        for warning, names in about.items()
    }


def cautions(subject: Subject) -> list[str]:
    """Return the notices for the page's top: synthetic inputs, and first warnings."""
    runs = (subject.variants or {"": subject.results}).values()
    # A run's first warning is that its inputs are synthetic, if they are.
    told = {results.warnings[0] for results in runs if results.synthetic}
    others = [warning for warning in warnings(subject) if warning not in told]
    if rest := others[_MOST_AT_TOP:]:
        others[_MOST_AT_TOP:] = [f"And {wording.count(len(rest), 'more warning')}."]
    return [*synthetic_caution(subject), *others]


def synthetic_caution(subject: Subject) -> list[str]:
    """Return a sentence on which inputs are synthetic, if any are."""
    runs = subject.variants.values() or [subject.results]
    synthetic = dict.fromkeys(kind for results in runs for kind in results.synthetic)
    text = (
        f"These figures rest on synthetic {wording.listed(synthetic)}: made by a "
        "model, not measured here. Read them as estimates."
    )
    return [text] if synthetic else []


def set_up(results: RunData) -> dict[str, str]:
    """Return the run's main settings in words. They also tell variants apart."""
    scenario, sizes = results.scenario, views.equipment(results)
    kinds, rule = views.outcomes(results)["kind"].value_counts(), scenario.sharing.rule
    nouns = {
        "household": "home",
        "building": "member building",
        "plant": "plant",
        "battery": "bidding store",
        "tertiary": "neighbour",
    }
    facts = {
        "Members": wording.listed(
            wording.count(kinds[k], noun) for k, noun in nouns.items() if k in kinds
        ),
        "Sharing": wording.RULES.get(rule, rule),
        **dict(sharing_terms(scenario, results.found)),
    }
    if scenario.scheme:
        law = presets("schemes")[scenario.scheme]
        facts["Scheme"] = f"{scenario.scheme}: {law['description']}"
    if math.isnan(sizes["pv_kwp"]):
        facts["Solar panels"] = "Given by their output"
    for key, label, unit in (
        ("pv_kwp", "Solar panels", "kWp"),
        ("own_battery_kwh", "Members' batteries", "kWh"),
        ("shared_battery_kwh", "Shared batteries", "kWh"),
    ):
        if sizes[key] > 0:
            facts[label] = size(sizes[key], unit) + " at the end" * bool(results.change)
    if len(results.assets):
        facts["Other equipment"] = wording.listed(
            f"{size(kw, 'kW')} of {name}" if kw else str(name)
            for name, kw in by_asset(results.assets)["kw"].items()
        )
    if (names := dispatches(scenario)) not in ([], ["self_consumption"]):
        facts["What batteries do"] = ". Others: ".join(DISPATCH[n] for n in names)
    if scenario.feeder.has_power_flow:
        facts["Feeder"] = _feeder(scenario.feeder)
    facts["Length"] = scenario.time.describe()
    facts["Currency"] = scenario.currency
    return facts


def _feeder(feeder: Feeder) -> str:
    parts = ["No transformer"]
    if feeder.transformer:
        parts = [f"A transformer of {size(feeder.transformer.kva, 'kVA')}"]
    if feeder.pandapower:
        parts = ["An imported net"]
    elif feeder.line:
        parts.append(wording.count(len(feeder.line), "line"))
    else:
        cable = feeder.cable if isinstance(feeder.cable, str) else "cable"
        parts.append(f"{size(feeder.length_m, 'm')} of {cable} between neighbours")
    if feeder.branches > 1:
        parts.append(f"{feeder.branches:,} branches")
    return "; ".join(parts + ["exports are cut at its limits"] * feeder.curtail)


def _inputs(results: RunData) -> Iterator[tuple[str, str]]:
    scenario, time, site = (
        results.scenario,
        results.scenario.time,
        results.scenario.site,
    )
    start = (
        f"{time.local_start:%Y-%m-%d %H:%M} in {time.zone}, in steps of {time.step}."
    )
    replayed = " The first year's weather and habits repeat every year."
    yield "Start", start + replayed * ((time.years or 0) > 1)
    if "weather" in results.synthetic:
        yield "Weather", "A synthetic year, made from monthly means"
    elif site.weather:
        yield "Weather", "Read from a file"
    if "loads" in results.synthetic:
        yield "Consumption", "Synthetic, for some or all members"
    if scenario.tariff.preset:
        yield "Tariff", scenario.tariff.preset
    if scenario.household or scenario.plant:
        prices = views.spread(results.intervals[["buy_per_kwh", "sell_per_kwh"]])
        for key, label in (("buy", "Buying a kWh"), ("sell", "Selling a kWh")):
            ends = prices.loc[["min", "max"], f"{key}_per_kwh"]
            span = " to ".join(dict.fromkeys(wording.fixed(end, 3) for end in ends))
            when = f"in {views.period(results)}, averaged over the members"
            yield label, f"{span} {scenario.currency} at the grid {when}"
    factor = scenario.grid.co2_g_per_kwh
    unknown = "Not given, so emissions are left out"
    yield "CO₂ of the grid", unknown if factor is None else f"{factor:g} g per kWh"
    if files := len(results.summary["input_sha256"]) - 1:  # One is the scenario.
        yield "Data", f"{wording.count(files, 'file')}, which summary.json lists"


def _finance(scenario: Scenario) -> Iterator[tuple[str, str]]:
    finance = scenario.finance
    if scenario.time.years:
        yield "Discount rate", f"{rate(finance.discount_rate)} a year"
        rises = {
            "grid prices": finance.price_escalation,
            "selling prices": finance.sell_escalation,
            "equipment and upkeep": finance.cost_escalation,
        }
        stated = (f"{k} {rate(rise)}" for k, rise in rises.items() if rise is not None)
        yield "Yearly rise", wording.listed(stated).capitalize()
    if grant := finance.grant:
        covers = "equipment" if grant.covers is None else wording.listed(grant.covers)
        text = f"{rate(grant.share)} of the cost of {covers}"
        if grant.cap is not None:
            text += f", up to {amount(grant.cap, scenario.currency)} a member"
        yield "Grant", text


def _pairs(caption: str, pairs: list[tuple[str, str]]) -> PageTable:
    rows = [Row(head, [text]) for head, text in pairs[:_MOST_LISTED]]
    if rest := pairs[_MOST_LISTED:]:
        rows.append(Row("", [f"{len(rest):,} more are in summary.json."]))
    return PageTable(caption, [], rows, "words pairs")
