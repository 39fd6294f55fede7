"""A divided saving in words and tables, for the report and the terminal."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.shares.finding import Division
from commonwatt.runs.views.figures.frame import NotApplicableError
from commonwatt.runs.views.figures.money import DIVISIONS
from commonwatt.runs.views.figures.shares import before_and_after
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    chart,
)
from commonwatt.runs.views.report.wording import amount, fixed, listed

_LABELS = {key: style[0] for key, style in DIVISIONS.items()}
_LABELS |= {"shapley": "Shapley", "nucleolus": "Nucleolus"}
_MEANINGS = {
    "as_settled": "keeps what its own bills save, with its share of the plants",
    "equal": "gets the same",
    "consumption": "gets a part in proportion to what it buys from the grid",
    "surplus_deficit": "gets more for having energy to spare, and less for lacking it",
    "shapley": "gets what it adds to the saving, averaged over the orders in which "
    "the members could have joined (the Shapley value)",
    "nucleolus": "gets the amount that leaves the worst-treated group of members as "
    "well off as it can be (the nucleolus)",
}


def sections(division: Division) -> list[Section]:
    is_sampled = division.method == "shapley" and not division.is_exact
    picture = chart(
        _gains,
        division,
        "Zero is what a member saves alone, with its own equipment and its share of "
        "what is owned jointly. Below zero, it has a reason to leave.",
        "The lines are 95% intervals: the Shapley value was sampled." * is_sampled,
    )
    explanation = Paragraph(
        "Jain's index is 1 and Gini's is 0 when all get the same. The most reason to "
        "leave lies with the group that would gain most as a community on its own. "
        "Savings are before the cost of equipment, which stays with its owners."
    )
    blocks = [*_answer(division), *picture, _amounts(division), _methods(division)]
    return [
        Section(
            "shares", "Dividing the saving", [*blocks, explanation, *_notes(division)]
        ),
        Section("payments", "Who pays whom", [*_payments(division)]),
    ]


def in_brief(division: Division) -> list[Block]:
    return [
        *_answer(division),
        _amounts(division),
        _methods(division),
        *_payments(division),
        *_notes(division),
    ]


def _gains(division: Division) -> Figure:
    """What each member gains over being alone, as billed and as divided."""
    gains, scenario = division.over_alone, division.results.scenario
    billed, divided = (
        gains[key].rename(_LABELS[key]) for key in ("as_settled", division.method)
    )
    if not (billed.any() or divided.any()):
        raise NotApplicableError("Every member gets what it saves alone")
    axis = f"More than alone, in {scenario.time.describe()} ({scenario.currency})"
    error = division.members.get(f"{division.method}_error")
    return before_and_after("shares", billed, divided, error, axis=axis)


def _answer(division: Division) -> Iterator[Block]:
    results = division.results
    currency, length = results.scenario.currency, results.scenario.time.describe()
    yield Paragraph(
        f"The community saves {amount(division.total, currency)} in "
        f"{length}. Each member {_MEANINGS[division.method]}.",
        "lead",
    )
    if not division.over_alone["as_settled"].any():
        yield Paragraph("Together, the members save just what they would apart.")
    verdict = division.methods.set_index("method").loc[division.method]
    gain, tried = (
        verdict["subgroup_gain"],
        "" if division.is_exact else " that was tried",
    )
    yield Paragraph(
        f"{listed(verdict['better_alone']) or 'Nobody'} would do better alone. "
        + (
            f"The most reason to leave lies with {listed(verdict['subgroup'])}, who "
            f"would save {amount(gain, currency)} more on their own."
            if gain > HALF_A_CENT
            else f"No subgroup{tried} would save more as a community on its own."
        )
    )


def _amounts(division: Division) -> PageTable:
    members, scenario = division.members, division.results.scenario
    keys = ["alone", *division.methods["method"]]
    totals = members[keys].sum()
    decimals = 2 if abs(members[keys]).max(axis=None) < 1000 else 0

    def cell(row: Any, key: str) -> str:
        error = row.get(f"{key}_error")
        spread = "" if error is None else f" ± {fixed(error, decimals)}"
        return fixed(row[key], decimals) + spread

    rows = [
        Row(row["member"], [cell(row, key) for key in keys])
        for row in members.to_dict("records")
    ]
    return PageTable(
        f"Each member's amount over {scenario.time.describe()} ({scenario.currency})",
        ["Member", "Alone", *map(_LABELS.__getitem__, keys[1:])],
        [*rows, Row("All", [cell(totals, key) for key in keys], strong=True)],
    )


def _methods(division: Division) -> PageTable:
    rows = [
        Row(
            _LABELS[row["method"]],
            [
                *(fixed(row[key], 3) for key in ("jain", "gini")),
                listed(row["better_alone"], 3) or "nobody",
                *(
                    (listed(row["subgroup"], 4), fixed(row["subgroup_gain"], 2))
                    if row["subgroup_gain"] > HALF_A_CENT
                    else ("nobody", "")
                ),
            ],
            strong=row["method"] == division.method,
        )
        for row in division.methods.to_dict("records")
    ]
    headings = ["Division", "Jain", "Gini", "Better off alone", "Most reason to leave"]
    currency = division.results.scenario.currency
    return PageTable(
        "How the divisions compare",
        [*headings, f"Its gain ({currency})"],
        rows,
        "words",
    )


def _payments(division: Division) -> Iterator[Block]:
    if division.payments.empty:
        yield Paragraph("The bills divide the saving in this way already: nobody pays.")
        return
    results = division.results
    is_short = results.inputs.clock.years_elapsed[-1] < 1
    when = f"for {results.scenario.time.describe()}" if is_short else "each year"
    rows = [
        Row(payer, [payee, fixed(paid, 2)])
        for payer, payee, paid in division.payments.itertuples(index=False)
    ]
    headings = ["From", "To", results.scenario.currency]
    yield PageTable(f"Payments {when}, on top of the bills", headings, rows)


def _notes(division: Division) -> Iterator[Block]:
    if not division.is_exact:
        yield Paragraph(
            f"{division.coalitions:,} coalitions were run, which is not enough for the "
            "nucleolus, and another subgroup may have more reason to leave."
            + " ± gives the Shapley value's 95% interval; more --samples narrow it."
            * ("shapley_error" in division.members),
            "note",
        )
    yield from (Paragraph(note, "note") for note in division.notes)
