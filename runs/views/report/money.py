"""The money over the years, and how fairly it is divided."""

import math

from commonwatt.runs.results import views
from commonwatt.runs.views import figures
from commonwatt.runs.views.figures.money import DIVISIONS
from commonwatt.runs.views.language import tr, tr_n, translatable
from commonwatt.runs.views.report import terms, wording
from commonwatt.runs.views.report.blocks import (
    PageTable,
    Row,
    Section,
    Subject,
    chart,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    column,
    fixed,
    listed,
    rate,
)

MEANINGS = {
    "as_settled": translatable(
        "Each member keeps its own saving and its share of the plants"
    ),
    "equal": translatable("Every member gets the same"),
    "consumption": translatable("Those who buy more from the grid get more"),
    "surplus_deficit": translatable(
        "Members get more for having energy to spare, and less for lacking it"
    ),
}
FAIRNESS_SCORE = translatable(
    "The fairness score is 1 when every member that generates gains the same for each "
    "kWh that it generates, and lower the more they differ. It leaves out those with "
    "no panels and no share in a plant."
)


def cash_flows(subject: Subject) -> Section:
    results, money = subject.results, subject.money
    years, totals = results.community_years, results.community
    renewed = years.loc[years["replacements"] > 0, "year"]
    blocks = chart(
        figures.cash_flow,
        results,
        tr("Each year's cash flow, and their running total"),
        tr(
            "Each bar is a year's saving, less upkeep and equipment. The line adds "
            "them up, and after {length} it stands at {amount}.",
            length=subject.length,
            amount=money(years["running_total"].iloc[-1]),
        ),
        tr_n(
            "Worn equipment is bought again in year {years}, for {amount}.",
            "Worn equipment is bought again in years {years}, for {amount} in all.",
            len(renewed),
            years=listed(map(str, renewed)),
            amount=money(totals["replacements"]),
        )
        * bool(len(renewed)),
        tr("The bars also count what the community's account keeps or lacks.")
        * bool(years["kept_in_account"].round(2).any()),
        tr(
            "The last bar includes the {amount} that is then still owed to the lender "
            "or the investor.",
            amount=money(totals["owed_at_end"]),
        )
        * bool(round(totals["owed_at_end"], 2)),
        sentences(
            tr(
                "Money that comes later is worth less. At {rate} a year, the bars are "
                "worth {amount} today, which is their net present value.",
                rate=rate(results.scenario.finance.discount_rate),
                amount=money(totals["npv"]),
            ),
            tr(
                "The equipment is still worth {left} at the end, and with that the "
                "gain in all is {gain}.",
                left=money(totals["value_left"]),
                gain=money(totals["npv_with_value_left"]),
            )
            * (totals["value_left"] > 0.005),
        ),
    )
    return Section("cash", tr("The money over the years"), blocks)


def fairness(subject: Subject) -> Section:
    results = subject.results
    has_index = not math.isnan(results.fairness["as_settled"])
    blocks = chart(
        figures.fairness,
        results,
        tr("Each member's part of the saving, under four divisions"),
        tr(
            "The same total saving could be divided in other ways, if the members "
            "agree to pay each other the difference. The chart shows what each would "
            "get."
        ),
        terms.before_financing(subject),
        tr(FAIRNESS_SCORE) * has_index,
    )
    if blocks:
        spread = views.spread(results.allocations[list(DIVISIONS)].dropna(axis=1))
        rows = [
            Row(
                tr(DIVISIONS[key][0]),
                [
                    tr(MEANINGS[key]),
                    wording.span(*column(ends[["min", "max"]])),
                    *[fixed(results.fairness[key], 2)] * has_index,
                ],
            )
            for key, ends in spread.items()
        ]
        headings = [
            tr("Division"),
            tr("What it means"),
            f"{tr('A member gets')} ({subject.symbol})",
        ]
        headings += [tr("Fairness score")] * has_index
        blocks.append(PageTable("", headings, rows, "words"))
    return Section("fairness", tr("Is it fair?"), blocks)
