"""The encoding and the separator of a text file that a user gives."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from statistics import mode

from commonwatt.config.errors import InputError

# Left to choose among all code pages, the library misreads short Windows files.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
# In order of preference. The comma comes last because it also stands inside numbers.
_SEPARATORS = "\t;|,"
# Quoted cells and remarks after a value may hold any of the separators.
_FREE_TEXT = re.compile(
    rf'"[^"]*"|(?<=\d[{_SEPARATORS}])(?: *[^\W\d][^{_SEPARATORS}]*.?)+'
)
_SNIFFED_ROWS = 15


def decode(content: bytes) -> str:
    """Return UTF-8, UTF-16 or Windows-1252 `content` as text, with Unix line ends."""
    from charset_normalizer import from_bytes

    matches = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=1.0, preemptive_behaviour=False
    )
    # The library's own first choice for "c€/kWh" in UTF-8 is Windows-1252.
    match = max(matches, key=lambda m: "utf_8" in m.could_be_from_charset, default=None)
    if match is None:
        raise InputError(
            "is not text in UTF-8, UTF-16 or Windows-1252", "Save it as UTF-8 text."
        )
    # Old Windows programs end a file with Ctrl-Z.
    text = str(match).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def find_separator(lines: Sequence[str]) -> str | None:
    """Return what separates the cells in a table's first `lines`, if anything does.

    Titles and headers follow no rule, so only the later lines with numbers count.
    """
    rows = [line for line in lines if re.search(r"\d", line)] or lines
    later = rows[len(rows) // 2 :][:_SNIFFED_ROWS]
    return mode(map(_separator_of, later))


def _separator_of(row: str) -> str | None:
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_SEPARATORS)
    with suppress(csv.Error):
        # The sniffer would take an apostrophe for a quote.
        bare = _FREE_TEXT.sub("", row[:1000]).replace("'", "")
        return sniffer.sniff(bare, _SEPARATORS).delimiter
    return None
