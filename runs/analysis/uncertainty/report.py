"""The range of the returns in words and tables, for the report and the terminal."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.figure import Figure

from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.uncertainty.finding import Ranges
from commonwatt.runs.analysis.uncertainty.percentiles import PERCENTS
from commonwatt.runs.views.figures.frame import NotApplicableError
from commonwatt.runs.views.figures.money import MOST_NAMED
from commonwatt.runs.views.figures.ranges import range_bars
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    chart,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    amount,
    column,
    fixed,
    listed,
    percent,
)

_SOURCES = {
    "weather": translatable("Weather"),
    "loads": translatable("Consumption"),
    "buy_prices": translatable("Buying prices"),
    "sell_prices": translatable("Selling prices"),
}
_MEASURES = {"npv": translatable("Net present value"), "saving": translatable("Saving")}
_CASES = (translatable("Low"), translatable("Middle"), translatable("High"))
_CONVENTION = "In the files, these are P10, P50 and P90. Lenders call the low NPV P90."


def sections(ranges: Ranges) -> list[Section]:
    members = chart(
        _members,
        ranges,
        tr("Each member's range"),
        tr("Each bar runs from the low case to the high one, with the middle marked."),
    )
    tornado = chart(
        _tornado,
        ranges,
        tr("What the doubt comes from"),
        tr(
            "Each bar is the range of {number} trials in which only that source "
            "varies. The line is the plan that the rest of this report describes.",
            number=fixed(ranges.draws_alone),
        ),
    )
    blocks = [*_answer(ranges), *members, *_tables(ranges)]
    return [
        Section("ranges", tr("How sure the returns are"), blocks),
        Section(
            "tornado",
            tr("What the doubt comes from"),
            [*tornado, *_swings(ranges), _fixed()],
        ),
    ]


def in_brief(ranges: Ranges) -> list[Block]:
    sources = map(Paragraph, ranges.technical_notes)
    return [
        *_answer(ranges),
        *_tables(ranges),
        Paragraph(_CONVENTION),
        *_swings(ranges),
        *sources,
        _fixed(),
    ]


def _members(ranges: Ranges) -> Figure:
    columns = {f"{ranges.measure}_p{p}": f"p{p}" for p in PERCENTS}
    bars = (
        ranges.members.set_index("member")[[*columns]].rename(columns=columns).dropna()
    )
    if not (0 < len(bars) <= MOST_NAMED and len(ranges.tornado)):
        raise NotApplicableError("There are no ranges, or too many to name")
    return range_bars("ranges", bars, axis=_axis(ranges, ranges.measure))


def _tornado(ranges: Ranges) -> Figure:
    if ranges.tornado.empty:
        raise NotApplicableError("Nothing varied")
    bars = ranges.tornado.set_index("source").rename(lambda key: tr(_SOURCES[key]))
    stated = ranges.results.community[ranges.measure]
    return range_bars(
        "tornado", bars, axis=_axis(ranges, ranges.measure), stated=stated
    )


def _axis(ranges: Ranges, measure: str) -> str:
    return (
        f"{tr(_MEASURES[measure])} ({wording.symbol(ranges.results.scenario.currency)})"
    )


def _answer(ranges: Ranges) -> Iterator[Block]:
    own, scenario, measure = ranges.community, ranges.results.scenario, ranges.measure
    low, middle, high = (
        amount(own[f"{measure}_p{p}"], scenario.currency) for p in PERCENTS
    )
    over = tr("over {length}", length=wording.length(scenario.time))
    what = f"{tr(_MEASURES[measure])} {over}"
    if ranges.tornado.empty:
        nothing = tr("Nothing varied, so this says nothing of the risk.")
        yield Paragraph(f"{what}: {middle}. {nothing}", "lead")
        return
    draws = len(ranges.community_draws)
    lead = tr(
        "{figure}: between {low} and {high} in eight trials of ten, around {middle}. "
        "The community makes a loss in {losses} of the {trials} trials.",
        figure=what,
        low=low,
        high=high,
        middle=middle,
        losses=fixed(round(own["chance_of_loss"] * draws)),
        trials=fixed(draws),
    )
    yield Paragraph(lead, "lead")
    if (left := ranges.results.community["value_left"]) > HALF_A_CENT:
        text = tr(
            "The equipment is still worth {amount} at the end. The chances of a loss "
            "count that, and the amounts do not.",
            amount=amount(left, scenario.currency),
        )
        yield Paragraph(text)
    chances = ranges.members.set_index("member")["chance_of_loss"]
    at_risk = chances[chances > 0].sort_values(ascending=False, kind="stable")
    named = listed((f"{name} ({_chance(c)})" for name, c in at_risk.items()), 4)
    yield Paragraph(
        tr("The chance of a loss is highest for {names}.", names=named)
        if named
        else tr("No member makes a loss in any trial.")
    )
    if fixed_ones := [*ranges.sources.loc[~ranges.sources["varied"], "source"]]:
        still = listed(tr(_SOURCES[source]).lower() for source in fixed_ones)
        text = tr(
            "These did not vary, so the real range is wider: {sources}.", sources=still
        )
        yield Paragraph(text, "note")


def _tables(ranges: Ranges) -> Iterator[Block]:
    has_npv = ranges.measure == "npv"
    members: list[Any] = ranges.members.to_dict("records")
    money = ["saving", "npv"] if has_npv else ["saving"]
    keys = [f"{figure}_p{p}" for figure in money for p in PERCENTS]
    largest = max(abs(ranges.community[key]) for key in keys)
    cases = [tr("Member"), *map(tr, _CASES)]

    def amounts(own: Mapping[str, float], figure: str) -> list[str]:
        values = (own[f"{figure}_p{p}"] for p in PERCENTS)
        cells = [fixed(value, 2 if largest < 1000 else 0) for value in values]
        return cells + [_chance(own["chance_of_loss"])] * (figure == ranges.measure)

    def paybacks(own: Mapping[str, float]) -> list[str]:
        years = (own[f"payback_years_p{p}"] for p in PERCENTS)
        cells = [tr("not reached") if math.isinf(y) else fixed(y, 1) for y in years]
        return [*cells, _chance(own["chance_of_no_payback"])]

    for figure in money:
        rows = [Row(own["member"], amounts(own, figure)) for own in members]
        rows.append(Row(tr("The community"), amounts(ranges.community, figure), True))
        chance = [tr("Chance of a loss")] * (figure == ranges.measure)
        yield PageTable(_axis(ranges, figure), [*cases, *chance], rows)
    if any(own["kind"] == "plant" for own in members):
        text = tr("A plant's income is on its own row, and not in its owners' saving.")
        yield Paragraph(
            sentences(text, tr("It is in their net present value.") * has_npv), "note"
        )
    if not math.isnan(ranges.community["chance_of_no_payback"]):
        investors = [m for m in members if not math.isnan(m["chance_of_no_payback"])]
        rows = [Row(own["member"], paybacks(own)) for own in investors]
        rows.append(Row(tr("The community"), paybacks(ranges.community), strong=True))
        headings = [*cases, tr("Chance of no payback")]
        yield PageTable(tr("First paid back after, years"), headings, rows)
    yield Paragraph(
        tr(
            "One trial in ten is below the low case, and one in ten is above the high "
            "case."
        )
    )


def _swings(ranges: Ranges) -> Iterator[Block]:
    rows = [
        Row(tr(_SOURCES[source]), column(figures, beside=ranges.tornado["p90"]))
        for source, *figures in ranges.tornado.itertuples(index=False)
    ]
    if rows:
        caption = tr(
            "{figure}, with one source varied", figure=_axis(ranges, ranges.measure)
        )
        yield PageTable(caption, ["", *map(tr, _CASES), tr("Difference")], rows)


def _fixed() -> Paragraph:
    return Paragraph(
        tr(
            "Equipment, its costs and failures, the law, and bidders' draws did not "
            "vary."
        )
    )


def _chance(share: float) -> str:
    """Format a probability, with a decimal if it is very near to 0% or 100%."""
    return percent(share, 1 if 0 < min(share, 1 - share) < 0.01 else 0)
