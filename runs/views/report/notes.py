"""What to know before trusting the figures, and the meaning of the words used."""

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile

from commonwatt.config.caveats import has_unverified_figures
from commonwatt.runs.views.language import (
    ENGLISH,
    current_language,
    tr,
    tr_n,
    translatable,
)
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
)
from commonwatt.runs.views.report.privacy import FileNames
from commonwatt.runs.views.report.wording import listed

_MOST_LISTED = 100
# A flag, a key, a table's name, a setting or a file of results.
_FOR_THE_ORGANISER = re.compile(r"--\w|\w_\w|[a-z]{2}\.[a-z]{2}|`|\[\[?\w| = |\bkwp\b")
_SYNTHETIC = {
    "weather": translatable("weather"),
    "habits": translatable("habits"),
    "loads": translatable("consumption"),
}
_WORDS = {
    "kWh": translatable("A kilowatt-hour: the energy that 1,000 watts use in an hour."),
    "kWp": translatable("A kilowatt-peak: the power of solar panels in full sun."),
    "kW": translatable("A kilowatt: a power of 1,000 watts."),
    "MWh": translatable("A megawatt-hour, which is 1,000 kWh."),
    "kVA": translatable("A kilovolt-ampere: about one kW of a transformer's capacity."),
    "CO₂": translatable("Carbon dioxide, the main gas that warms the climate."),
    translatable("VAT"): translatable("Value added tax."),
    translatable("Net present value"): translatable(
        "All gains less all costs, with later amounts reduced by the discount rate."
    ),
    translatable("Gain in all"): translatable(
        "All gains less all costs, plus what the equipment is still worth at the end. "
        "Later amounts are reduced by the discount rate, as interest would."
    ),
}


def notes(subject: Subject, technical: Sequence[str]) -> Section:
    """Return the notes for the report's end, with a planner's `technical` ones.

    Warnings are written in English for the organiser. The page has those of their
    sentences that name no setting, if it is in English too, and counts the others.
    """
    runs = subject.variants.values() or [subject.results]
    blocks: list[Block] = []
    found = _warnings(subject, technical)
    if any("an input file" in warning.lower() for warning in found):
        text = tr("Some input data had gaps or other faults, or needed assumptions.")
        blocks.append(Paragraph(text))
    if any(has_unverified_figures(one.scenario) for one in runs):
        text = tr("Some rates of the tariff or the scheme could not be verified.")
        blocks.append(Paragraph(text))
    rows = [Row(about, [_for_members(text)]) for text, about in found.items()]
    rows = [row for row in rows if row.cells[0] and current_language() == ENGLISH]
    if rows := rows[:_MOST_LISTED]:
        blocks.append(PageTable("", [], rows, "words pairs"))
    if others := len(found) - len(rows):
        text = tr_n(
            "The organiser has {n} technical note with the results.",
            "The organiser has {n} technical notes with the results.",
            others,
        )
        blocks.append(Paragraph(text, "note"))
    return Section("notes", tr("Notes"), blocks)


def _warnings(subject: Subject, technical: Sequence[str]) -> dict[str, str]:
    """Return each warning once, with the variants that it is about."""
    runs = subject.variants or {"": subject.results}
    about: dict[str, list[str]] = {}
    files = FileNames(subject.results.scenario)
    for name, results in runs.items():
        for warning in dict.fromkeys(
            map(files.left_out_of, [*technical, *results.warnings])
        ):
            about.setdefault(warning, []).append(name)
    everywhere = "All variants" if subject.variants else "This run"
    return {
        warning: everywhere if len(names) == len(runs) else listed(names)
        for warning, names in about.items()
    }


def _for_members(warning: str) -> str:
    """Return a warning up to the first of its sentences that names a setting."""
    parts = re.split(r"(?<=[.;]) ", warning)
    plain = takewhile(lambda part: not _FOR_THE_ORGANISER.search(part), parts)
    return re.sub(";$", ".", " ".join(plain))


def synthetic_caution(subject: Subject) -> list[str]:
    """Return a sentence on which inputs are synthetic, if any are."""
    runs = subject.variants.values() or [subject.results]
    synthetic = dict.fromkeys(kind for results in runs for kind in results.synthetic)
    text = tr(
        "These inputs were made by a model, and not measured here: {inputs}.",
        inputs=listed(tr(_SYNTHETIC[kind]) for kind in synthetic),
    )
    return [text] if synthetic else []


def glossary(blocks: Iterable[Block]) -> list[tuple[str, str]]:
    """Return the abbreviations and terms that the blocks use, with their meanings."""
    text = str(list(blocks)).replace(r"\xa0", " ").lower()
    return [
        (tr(term), tr(meaning))
        for term, meaning in _WORDS.items()
        if re.search(rf"{re.escape(tr(term).lower())}\b", text)
    ]
