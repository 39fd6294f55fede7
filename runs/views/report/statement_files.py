"""The folder of members' statements, with file names that are valid on any system."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from commonwatt.config.paths import not_a_device
from commonwatt.runs.results.addition import Addition
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.language import written_in
from commonwatt.runs.views.report.notes import synthetic_caution
from commonwatt.runs.views.report.page import statement_html, subject_of
from commonwatt.runs.views.report.statements import statements

_LONGEST_BYTES = 100


def write_statements(
    results: RunData | Mapping[str, RunData], findings: Sequence[Addition], folder: Path
) -> None:
    """Write NAME.html into `folder` for each member of the run in the report."""
    subject = subject_of(results, findings)
    names = file_names(subject.outcomes.index)
    with written_in(subject.results.scenario.language):
        cautions = synthetic_caution(subject)
        for statement in statements(subject):
            folder.mkdir(exist_ok=True)  # A variant may be called "statements".
            with (folder / names[statement.member]).open("x", encoding="utf-8") as file:
                file.write(statement_html(subject, statement, cautions))


def file_names(members: Iterable[str]) -> dict[str, str]:
    """Return each member's file name. No two are alike, even where case is ignored.

    A name that is not usable as it is gets a hash of the whole name added, so a member
    keeps its file name when others join or leave.
    """
    stems = {member: _stem(member) for member in members}
    uses = Counter(_folded(stem) for member, stem in stems.items() if stem == member)
    return {
        member: f"{stem}.html"
        if stem == member and uses[_folded(stem)] == 1
        else f"{stem}~{hashlib.sha256(member.encode()).hexdigest()[:10]}.html"
        for member, stem in stems.items()
    }


def _stem(member: str) -> str:
    stem = re.sub(r"[^\w .,'()&+-]", "_", unicodedata.normalize("NFC", member))
    stem = stem.encode()[:_LONGEST_BYTES].decode(errors="ignore")
    stem = stem.lstrip(" .-").rstrip(" .") or "member"
    return not_a_device(stem)


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem).upper().casefold()
