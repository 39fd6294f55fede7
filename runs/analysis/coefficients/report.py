"""Optimised coefficients in words and tables, for the report and the terminal."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from commonwatt.runs.analysis.coefficients.finding import Coefficients
from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.results import views
from commonwatt.runs.views.figures.shares import before_and_after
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
from commonwatt.runs.views.report.wording import amount, fixed

_LABELS = {
    "scenario": translatable("As planned"),
    "equal": translatable("In equal parts"),
    "consumption": translatable("By consumption"),
    "optimised": translatable("Optimised"),
}


def sections(found: Coefficients) -> list[Section]:
    method = tr(
        "Coefficients are filed before the consumption is known. So for the test, each "
        "week is billed with coefficients that were fitted without it, and without "
        "every fourth week from it. The rest of this report uses the optimised "
        "coefficients."
    )
    blocks = [
        *_answer(found),
        _comparison(found),
        Paragraph(method),
        *chart(
            _savings,
            found,
            tr("Each member's saving"),
            tr(
                "The coefficients make the sum of all savings as large as it can be, "
                "and some members may lose by that. They can settle it with payments."
            ),
        ),
        _members(found),
    ]
    return [Section("coefficients", tr("Allocation coefficients"), blocks)]


def in_brief(found: Coefficients) -> list[Block]:
    return [
        *_answer(found),
        _comparison(found),
        _members(found),
        *_for_the_organiser(found),
    ]


def _saving(found: Coefficients) -> str:
    currency = wording.symbol(found.results.scenario.currency)
    return f"{tr('Saving {when}', when=_when(found))} ({currency})"


def _when(found: Coefficients) -> str:
    if found.years > 1:
        return tr("over {length}", length=wording.whole_years(found.years))
    return wording.when(views.covers_a_year(found.results))


def _savings(found: Coefficients) -> Figure:
    members = found.members.set_index("member")
    equal, optimised = (
        members[f"{key}_saving"].rename(tr(_LABELS[key]))
        for key in ("equal", "optimised")
    )
    return before_and_after("coefficients", equal, optimised, axis=_saving(found))


def _answer(found: Coefficients) -> Iterator[Block]:
    summary = found.summary
    currency, gain = summary["currency"], summary["held_out_gain"] or summary["gain"]

    def difference(key: str) -> str:
        money = amount(round(abs(gain[key]), 2), currency)
        if gain[key] < -HALF_A_CENT:
            return tr("{amount} less", amount=money)
        return tr("{amount} more", amount=money)

    finding = tr(
        "The optimised coefficients save {over_equal} than equal shares {when}, and "
        "{over_consumption} than shares by consumption.",
        over_equal=difference("equal"),
        over_consumption=difference("consumption"),
        when=_when(found),
    )
    basis = (
        tr("That is on weeks that they were not fitted to.")
        if summary["held_out_gain"]
        else tr("That is on the data that they were fitted to.")
    )
    yield Paragraph(sentences(finding, basis), "lead")
    if min(gain["equal"], gain["consumption"]) < -HALF_A_CENT:
        yield Paragraph(tr("Optimising does not pay here: keep the simpler shares."))
    if (lost := -summary["gain"]["scenario"]) > HALF_A_CENT:
        text = tr(
            "The planned coefficients save {amount} more, as they change from one "
            "interval to the next.",
            amount=amount(lost, currency),
        )
        yield Paragraph(text)


def _comparison(found: Coefficients) -> PageTable:
    summary, gains = found.summary, tr("Gain by optimising")
    headings = {"saving": tr("As fitted"), "gain": gains}
    if summary["held_out_saving"]:
        headings |= {"held_out_saving": tr("As tested"), "held_out_gain": gains}
    rows = [
        Row(
            tr(label),
            [
                fixed(summary[own][key], 2) if key in summary[own] else ""
                for own in headings
            ],
            strong=key == "optimised",
        )
        for key, label in _LABELS.items()
    ]
    return PageTable(_saving(found), [tr("Shares"), *headings.values()], rows)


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
    headings = [
        tr("Member"),
        tr("Mean coefficient") if found.is_hourly else tr("Coefficient"),
    ]
    caption = tr("{figure}, for each member", figure=_saving(found))
    return PageTable(caption, [*headings, *(tr(_LABELS[key]) for key in keys)], rows)


def _for_the_organiser(found: Coefficients) -> Iterator[Block]:
    """Yield what the terminal says about the files and the options."""
    filing, stated = found.filing, found.results.scenario.sharing.cups
    tested = found.summary["held_out_gain"]
    if found.is_hourly and min(tested.values(), default=0) < -HALF_A_CENT:
        yield Paragraph(
            "Static coefficients, or more --months, are fitted to more hours each."
        )
    yield Paragraph(
        "coefficients.toml puts them in a scenario. "
        + (
            f"The distributor's file is {filing.name}."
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
