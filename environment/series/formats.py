"""Tell a file's format from its content, never its name, and read it to a table."""

import codecs
import re
from pathlib import Path

from commonwatt.config.errors import InputError
from commonwatt.environment.series.delimited import read_delimited
from commonwatt.environment.series.limits import check_size
from commonwatt.environment.series.parquet import read_parquet
from commonwatt.environment.series.table import Table

_SAVE_AS_CSV = "Save the table as CSV or Parquet."
_NOT_READ = {
    b"PK\x03\x04": "an Excel workbook (xlsx) or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (xls)",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
}


def read_table(path: Path) -> Table:
    try:
        content = _read_bytes(path)
        if content.startswith(b"PAR1"):
            return read_parquet(path, content)
        return read_delimited(path, _as_text(content))
    except InputError as error:
        raise error.at(path) from None


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("is a folder", "Name one file in it.")
        check_size(path.stat().st_size, "bytes")
        if not path.is_file():
            raise InputError("is not an ordinary file", _SAVE_AS_CSV)
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(
            "does not exist", "Check the path, which starts at the scenario's folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror})",
            "Check the path and its permissions, and close the file in other programs.",
        ) from None


def _as_text(content: bytes) -> str:
    for start, kind in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"is {kind}, which is not read", _SAVE_AS_CSV)
    # Old Windows programs end a file with Ctrl-Z.
    text = _decode(content).lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("is empty", "Export the data again.")
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise InputError("is neither text nor Parquet", _SAVE_AS_CSV)
    if re.match(r'\s*(<[?!a-zA-Z]|\{|\[\s*[{\["])', text):
        raise InputError("is XML, HTML or JSON, which is not read", _SAVE_AS_CSV)
    return text


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    # Without its mark, UTF-16 shows as a zero in every other byte.
    for encoding, high_bytes in ("utf-16-le", 1), ("utf-16-be", 0):
        if content[high_bytes:32:2].count(0) > 12:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
