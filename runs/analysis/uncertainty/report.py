"""The range of the returns in words and tables, for the report and the terminal."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib.figure import Figure

from commonwatt.runs.analysis.uncertainty.finding import Ranges
from commonwatt.runs.analysis.uncertainty.percentiles import PERCENTS
from commonwatt.runs.views.figures.frame import NotApplicableError
from commonwatt.runs.views.figures.money import MOST_NAMED
from commonwatt.runs.views.figures.ranges import range_bars
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    chart,
)
from commonwatt.runs.views.report.wording import amount, column, fixed, listed, percent

_SOURCES = {
    "weather": "Weather",
    "loads": "Loads",
    "buy_prices": "Buying prices",
    "sell_prices": "Selling prices",
}
_MEASURES = {"npv": "NPV", "saving": "saving"}
_CONVENTION = (
    "A tenth of the draws fall below P10, and a tenth above P90. So P10 is the poor "
    "case of a saving or NPV (lenders call it P90), and P90 that of a payback."
)


def sections(ranges: Ranges) -> list[Section]:
    members = chart(_members, ranges, "Each bar runs from P10 to P90, with P50 marked.")
    tornado = chart(
        _tornado,
        ranges,
        f"Each bar runs from P10 to P90 of {ranges.draws_alone} draws in which only "
        "that source varies. The line is the scenario as stated, which the rest of "
        "this report describes.",
    )
    return [
        Section(
            "ranges",
            "How sure the returns are",
            [*_answer(ranges), *members, *_tables(ranges)],
        ),
        Section(
            "tornado",
            "What the doubt comes from",
            [*tornado, *_swings(ranges), *_sources(ranges)],
        ),
    ]


def in_brief(ranges: Ranges) -> list[Block]:
    return [*_answer(ranges), *_tables(ranges), *_swings(ranges), *_sources(ranges)]


def _members(ranges: Ranges) -> Figure:
    """Each member's range over the draws."""
    columns = {f"{ranges.measure}_p{p}": f"p{p}" for p in PERCENTS}
    bars = (
        ranges.members.set_index("member")[[*columns]].rename(columns=columns).dropna()
    )
    if not (0 < len(bars) <= MOST_NAMED and len(ranges.tornado)):
        raise NotApplicableError("There are no ranges, or too many to name")
    return range_bars("ranges", bars, axis=_axis(ranges, "Each member's"))


def _tornado(ranges: Ranges) -> Figure:
    """The community's range from each source alone, the widest first."""
    if ranges.tornado.empty:
        raise NotApplicableError("Nothing varied")
    bars = ranges.tornado.set_index("source").rename(_SOURCES)
    stated = ranges.results.community[ranges.measure]
    return range_bars(
        "tornado", bars, axis=_axis(ranges, "The community's"), stated=stated
    )


def _axis(ranges: Ranges, whose: str) -> str:
    return f"{whose} {_MEASURES[ranges.measure]} ({ranges.results.scenario.currency})"


def _answer(ranges: Ranges) -> Iterator[Block]:
    own, scenario, measure = ranges.community, ranges.results.scenario, ranges.measure
    low, middle, high = (
        amount(own[f"{measure}_p{p}"], scenario.currency) for p in PERCENTS
    )
    subject = f"The community's {_MEASURES[measure]} over {scenario.time.describe()}"
    if ranges.tornado.empty:
        yield Paragraph(
            f"{subject} is {middle}. Nothing varied, so this says nothing of its risk.",
            "lead",
        )
        return
    draws = len(ranges.community_draws)
    yield Paragraph(
        f"{subject} lies between {low} and {high} in eight draws of ten, around "
        f"{middle}. It makes a loss in {round(own['chance_of_loss'] * draws):,} of the "
        f"{draws:,} that were run.",
        "lead",
    )
    chances = ranges.members.set_index("member")["chance_of_loss"]
    at_risk = chances[chances > 0].sort_values(ascending=False, kind="stable")
    named = listed((f"{name} ({_chance(c)})" for name, c in at_risk.items()), 4)
    yield Paragraph(
        f"The chance of a loss is highest for {named}."
        if named
        else "No member makes a loss in any."
    )
    if fixed_ones := [*ranges.sources.loc[~ranges.sources["varied"], "source"]]:
        still = listed(_SOURCES[source].lower() for source in fixed_ones)
        yield Paragraph(
            f"The {still} did not vary, so the real range is wider.", "note"
        )


def _tables(ranges: Ranges) -> Iterator[Block]:
    scenario, has_npv = ranges.results.scenario, ranges.measure == "npv"
    members: list[Any] = ranges.members.to_dict("records")
    money = ["saving", "npv"] if has_npv else ["saving"]
    keys = [f"{figure}_p{p}" for figure in money for p in PERCENTS]
    largest = max(abs(ranges.community[key]) for key in keys)

    def amounts(own: Mapping[str, float]) -> list[str]:
        figures = [fixed(own[key], 2 if largest < 1000 else 0) for key in keys]
        return [*figures, _chance(own["chance_of_loss"])]

    def paybacks(own: Mapping[str, float]) -> list[str]:
        years = (own[f"payback_years_p{p}"] for p in PERCENTS)
        figures = ["not reached" if math.isinf(y) else fixed(y, 1) for y in years]
        return [*figures, _chance(own["chance_of_no_payback"])]

    labels = {"saving": "Saving", "npv": "NPV"}
    yield PageTable(
        f"Over {scenario.time.describe()} ({scenario.currency})",
        [
            "Member",
            *(f"{labels[f]} P{p}" for f in money for p in PERCENTS),
            "Chance of a loss",
        ],
        [
            *(Row(own["member"], amounts(own)) for own in members),
            Row("Community", amounts(ranges.community), strong=True),
        ],
    )
    if any(own["kind"] == "plant" for own in members):
        text = "A plant's income is on its own row, and not in its owners' saving."
        yield Paragraph(text + " It is in their NPV." * has_npv, "note")
    if not math.isnan(ranges.community["chance_of_no_payback"]):
        investors = [m for m in members if not math.isnan(m["chance_of_no_payback"])]
        yield PageTable(
            "Years to pay back, of those who invest",
            [
                "Member",
                *(f"P{p}" for p in PERCENTS),
                f"Not in {scenario.time.describe()}",
            ],
            [
                *(Row(own["member"], paybacks(own)) for own in investors),
                Row("Community", paybacks(ranges.community), strong=True),
            ],
        )
    yield Paragraph(_CONVENTION)


def _swings(ranges: Ranges) -> Iterator[Block]:
    rows = [
        Row(_SOURCES[source], column(figures, beside=ranges.tornado["p90"]))
        for source, *figures in ranges.tornado.itertuples(index=False)
    ]
    if rows:
        caption = _axis(ranges, "With one source varied, the community's")
        yield PageTable(
            caption, ["Source", *(f"P{p}" for p in PERCENTS), "Swing"], rows
        )


def _sources(ranges: Ranges) -> Iterator[Block]:
    for source, varied, how in ranges.sources.itertuples(index=False):
        yield Paragraph(
            f"{_SOURCES[source]} {'varied' if varied else 'did not vary'}. {how}"
        )
    yield Paragraph(
        "Equipment, its costs and failures, the law, and bidders' draws did not vary."
    )


def _chance(share: float) -> str:
    """Format a probability, with a decimal if it is very near to 0% or 100%."""
    return percent(share, 1 if 0 < min(share, 1 - share) < 0.01 else 0)
