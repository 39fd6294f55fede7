"""The removal of file names and meter codes from pages that are shared with others."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

from markupsafe import escape

from commonwatt.config.paths import shown_name
from commonwatt.config.schema.scenario import Scenario, document_of, participants_of
from commonwatt.environment.readers.supply_points import SUPPLY_POINT
from commonwatt.runs.file_keys import texts
from commonwatt.runs.views.figures.frame import short_name
from commonwatt.runs.views.language import tr

# A tag is shown only if at least this many members have it, and this many do not.
FEWEST_IN_GROUP = 5


class FileNames:
    """The files that a scenario names, in any of its variants or in `changes`."""

    def __init__(self, scenario: Scenario, changes: object = None) -> None:
        document = document_of(scenario)
        stated = [document.tables, [*document.variants.values()], document.changes]
        names = {text for is_file, text in texts([stated, changes]) if is_file}
        self._scenario = shown_name(document.label, document.folder)
        shown = {shown_name(name, document.folder) for name in names}
        self._names = shown | {str(PurePath(name)) for name in shown}

    def cause_without(self, error: str) -> str:
        """Return why a run failed. An error in a file may quote anything in it."""
        if "an input file" in self.left_out_of(error).lower():
            return "An input file is missing or could not be used."
        return self.left_out_of(error)

    def left_out_of(self, message: str) -> str:
        """Return `message` without the files' names, nor any text quoted from them.

        A column's heading or a title row often holds the customer's name.
        """
        message = re.sub(
            rf"{re.escape(self._scenario)}( \(variant .*?\))?: ", "", message
        )
        hidden = message
        for name in sorted(filter(message.__contains__, self._names), key=len)[::-1]:
            # The name may be a folder's, and the message about a file in it.
            inside = r"(?:[/\\].*?(?=: |$)| and \d+ more|(?![\w./\\-])|(?=\.( |$)))"
            is_word = name.isalpha() or name == "."  # A folder may be called "weather".
            pattern = rf"(?<![^\s\"(]){re.escape(name)}{inside}"
            if is_word:
                pattern += r"(?=: |\"| holds | is for )"
            hidden = re.sub(pattern, "an input file", hidden)
        if hidden == message:
            return message
        hidden = re.sub(r'"[^"]*"', '"…"', hidden)
        return hidden[0].upper() + hidden[1:]


def aliases(scenarios: Iterable[Scenario]) -> dict[str, str]:
    """Return another name for each member whose own holds a supply point's code."""
    names = dict.fromkeys(n for one in scenarios for n in participants_of(one).names)
    spare = (n for n in _numbered(2 * len(names)) if n not in names)
    return {name: next(spare) for name in names if SUPPLY_POINT.search(name)}


def without_supply_points(html: str, scenarios: Iterable[Scenario]) -> str:
    """Return the page with `aliases` for names, and no supply point's code."""
    others = aliases(scenarios)
    spellings = {
        str(escape(spelling)): alias
        for name, alias in others.items()
        for spelling in (name, short_name(name))
    }
    longest_first = sorted(map(re.escape, spellings), key=len, reverse=True)
    pattern = re.compile("|".join([*longest_first, SUPPLY_POINT.pattern]))

    def in_text(text: re.Match[str]) -> str:
        return pattern.sub(lambda found: spellings.get(found[0], "…"), text[0])

    # Only text is searched, since a picture's data may look like a code.
    return re.sub(r'(?<=>)[^<]+|aria-label="[^"]*"', in_text, html)


def _numbered(count: int) -> Iterator[str]:
    return (tr("member {number}", number=number) for number in range(1, count + 1))
