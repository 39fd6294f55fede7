"""The encoding and the separator of a text file that a user gives."""

import re
from collections.abc import Sequence

from commonwatt.config.errors import InputError

# Left to choose among all code pages, the library misreads short Windows files.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
# In order of preference. The comma comes last because it also stands inside numbers.
_SEPARATORS = "\t;|,"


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

    It is the first of the separators that half the rows of readings have. One
    in quotes may be part of a remark, and so may one before a word, unless it follows
    a clock time.
    """
    rows = [line for line in lines if re.search(r"\d", line)] or lines
    # Titles follow no rule, so only the later rows count.
    rows = [re.sub(r'"[^"]*"', "0", row) for row in rows[len(rows) // 2 :]]
    for separator in _SEPARATORS:
        between = re.compile(rf":\d\d *[{separator}]|[{separator}](?! *[^\W\d])")
        if 2 * sum(bool(between.search(row)) for row in rows) >= len(rows):
            return separator
    return None
