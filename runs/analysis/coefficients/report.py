"""Optimised coefficients in words and tables, for the report and the terminal."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from commonwatt.runs.analysis.coefficients.finding import Coefficients
from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.results import views
from commonwatt.runs.views.figures.shares import before_and_after
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    chart,
)
from commonwatt.runs.views.report.wording import amount, fixed

_LABELS = {
    "scenario": "The scenario's",
    "equal": "Equal",
    "consumption": "By consumption",
    "optimised": "Optimised",
}


def sections(found: Coefficients) -> list[Section]:
    blocks = [
        *_answer(found),
        _comparison(found),
        Paragraph(
            "Coefficients are filed before the load is known. So for the test, each "
            "week is billed with coefficients that were fitted without it, and without "
            "every fourth week from it. The rest of this report uses the optimised "
            "coefficients."
        ),
        *chart(
            _savings,
            found,
            "The coefficients make the sum of all savings as large as it can be, and "
            "some members may lose by that. They can settle it with payments.",
        ),
        _members(found),
        *_notes(found),
    ]
    return [Section("coefficients", "Allocation coefficients", blocks)]


def in_brief(found: Coefficients) -> list[Block]:
    return [*_answer(found), _comparison(found), _members(found), *_notes(found)]


def _period(found: Coefficients) -> str:
    return f"{found.years} years" if found.years > 1 else views.period(found.results)


def _savings(found: Coefficients) -> Figure:
    """What each member saves under equal and under optimised coefficients."""
    members, results = found.members.set_index("member"), found.results
    equal, optimised = (
        members[f"{key}_saving"].rename(_LABELS[key]) for key in ("equal", "optimised")
    )
    axis = f"Saving in {_period(found)} ({results.scenario.currency})"
    return before_and_after("coefficients", equal, optimised, axis=axis)


def _answer(found: Coefficients) -> Iterator[Block]:
    summary = found.summary
    currency, gain = summary["currency"], summary["held_out_gain"] or summary["gain"]

    def than(key: str) -> str:
        word = "less" if gain[key] < -HALF_A_CENT else "more"
        return f"{amount(round(abs(gain[key]), 2), currency)} {word} than"

    data = (
        "weeks that they were not" if summary["held_out_gain"] else "the data they were"
    )
    yield Paragraph(
        f"On {data} fitted to, optimised {'hourly' if found.is_hourly else 'static'} "
        f"coefficients save {than('equal')} equal shares in "
        f"{_period(found)}, and {than('consumption')} shares by "
        "consumption.",
        "lead",
    )
    if min(gain["equal"], gain["consumption"]) < -HALF_A_CENT:
        yield Paragraph(
            "Optimising does not pay here: keep the simpler shares."
            + " Static ones, or more --months, are fitted to more hours each."
            * found.is_hourly
        )
    if (lost := -summary["gain"]["scenario"]) > HALF_A_CENT:
        yield Paragraph(
            f"The scenario's own coefficients save {amount(lost, currency)} more, as "
            "they change from one interval to the next."
        )


def _comparison(found: Coefficients) -> PageTable:
    summary = found.summary
    headings = {"saving": "Saving, as fitted", "gain": "Optimised gains"}
    if summary["held_out_saving"]:
        headings |= {
            "held_out_saving": "Saving, tested",
            "held_out_gain": "Optimised gains",
        }
    rows = [
        Row(
            label,
            [
                fixed(summary[column][key], 2) if key in summary[column] else ""
                for column in headings
            ],
            strong=key == "optimised",
        )
        for key, label in _LABELS.items()
    ]
    caption = f"The community in {_period(found)} ({summary['currency']})"
    return PageTable(caption, ["Coefficients", *headings.values()], rows)


def _members(found: Coefficients) -> PageTable:
    keys = ("equal", "consumption", "optimised")
    rows = [
        Row(
            row["member"],
            [
                fixed(row["coefficient"], 6),
                *(fixed(row[f"{key}_saving"], 2) for key in keys),
            ],
        )
        for row in found.members.to_dict("records")
    ]
    results = found.results
    return PageTable(
        f"Each member's share, and its saving in {_period(found)} "
        f"({results.scenario.currency})",
        [
            "Member",
            "Mean coefficient" if found.is_hourly else "Coefficient",
            *map(_LABELS.__getitem__, keys),
        ],
        rows,
    )


def _notes(found: Coefficients) -> Iterator[Block]:
    filing, stated = found.filing, found.results.scenario.sharing.cups
    yield Paragraph(
        "coefficients.toml puts them in a scenario. "
        + (
            "The distributor's file is the .txt file beside it, named by the CAU."
            if filing
            else "For Spain's distributors' file, give sharing.cau and sharing.cups."
        )
    )
    if found.results.ledger.history:
        yield Paragraph(
            "Each year, the coefficients of that year's members are scaled up to sum "
            "to 1."
            + " The distributor's file has those of its own year."
            * bool(filing)
        )
    if filing and set(filing.cups) != set(stated.values()):
        yield Paragraph("In that file, a CUPS of 20 characters has 0F added.", "note")
    if filing and found.is_hourly:
        yield Paragraph(
            "The law does not say how the file's hours pass a clock change. Here they "
            "count as they pass, from midnight on 1 January: ask your distributor.",
            "note",
        )
    yield from (Paragraph(note, "note") for note in found.notes)
