"""The money over the years, and how fairly it is divided."""

import math

from commonwatt.runs.results import views
from commonwatt.runs.views import figures
from commonwatt.runs.views.figures.money import DIVISIONS
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import PageTable, Row, Section, Subject, chart
from commonwatt.runs.views.report.wording import amount

_MEANINGS = {
    "as_settled": "Each home keeps its own saving and its share of the plants",
    "equal": "Every home gets the same",
    "consumption": "Those who buy more from the grid get more",
    "surplus_deficit": "More for having energy to spare, less for lacking it",
}


def cash_flows(subject: Subject) -> Section:
    results, currency = subject.results, subject.currency
    years, totals = results.community_years, results.community
    length = results.scenario.time.describe()
    renewed = years.loc[years["replacements"] > 0, "year"]
    repaid = years[years["year"] > views.payback_time(results)]
    later = results.change and results.change.totals["later_investment"]
    blocks = chart(
        figures.cash_flow,
        results,
        "Each bar is a year's saving less upkeep and new equipment"
        + "; the first is the investment" * bool(totals["investment"] and not later)
        + f". The line adds them up. After {length} it stands at "
        f"{amount(years['running_total'].iloc[-1], currency)}.",
        (
            f"Worn equipment is bought again in year{'s' * (len(renewed) > 1)} "
            f"{wording.listed(map(str, renewed))}, for "
            f"{amount(totals['replacements'], currency)} in all."
            + " The total drops below zero again after it was first paid back."
            * bool((repaid["running_total"].round(2) < 0).any())
        )
        * bool(len(renewed)),
        "The bars also count what the community's account keeps or lacks."
        * bool(years["kept_in_account"].round(2).any()),
        (
            f"The last bar includes the {amount(totals['owed_at_end'], currency)} that "
            "is then still owed to the lender or the investor."
        )
        * bool(round(totals["owed_at_end"], 2)),
        "Money that comes later is worth less. At "
        f"{wording.rate(results.scenario.finance.discount_rate)} a year, the whole is "
        f"worth {amount(totals['npv'], currency)} today: its net present value.",
    )
    return Section("cash", "The money over the years", blocks)


def fairness(subject: Subject) -> Section:
    results = subject.results
    has_index = not math.isnan(results.fairness["as_settled"])
    blocks = chart(
        figures.fairness,
        results,
        "The same total saving could be divided in other ways, if the members agree "
        "to pay each other the difference. The chart shows what homes would get.",
        "The fairness score (Jain's index) is 1 when every home that generates gains "
        "the same for each kWh it generates, and lower the more they differ. It "
        "leaves out homes with no panels and no share in a plant." * has_index,
    )
    if blocks:
        spread = views.spread(results.allocations[list(DIVISIONS)].dropna(axis=1))
        rows = [
            Row(
                DIVISIONS[key][0],
                [
                    _MEANINGS[key],
                    " to ".join(dict.fromkeys(wording.column(ends[["min", "max"]]))),
                    *[wording.fixed(results.fairness[key], 2)] * has_index,
                ],
            )
            for key, ends in spread.items()
        ]
        headings = ["Division", "What it means", f"A home gets ({subject.currency})"]
        blocks.append(PageTable("", headings + ["Score"] * has_index, rows, "words"))
    return Section("fairness", "Is it fair?", blocks)
