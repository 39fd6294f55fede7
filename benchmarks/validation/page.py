"""A docs page. Computed passages stand between <!-- MARK --> and <!-- end -->."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
# Not the digits of a name, such as L030 or EC1.
_NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:,\d{3})*(?:\.\d+)?)")
# Other versions of the libraries move a figure by less, or tip its rounding.
_DRIFT = 0.011


def read_page(name: str) -> str:
    return (DOCS / f"{name}.md").read_text("utf-8")


def read_passage(name: str, mark: str) -> str:
    return _find(read_page(name), mark)[1].strip()


def rewrite_page(name: str, passages: dict[str, str]) -> None:
    page = read_page(name)
    for mark, passage in passages.items():
        start, end = _find(page, mark).span(1)
        page = f"{page[:start]}\n\n{passage}\n\n{page[end:]}"
    (DOCS / f"{name}.md").write_text(page, "utf-8")


def stale_marks(page: str, passages: dict[str, str]) -> list[str]:
    return [
        mark
        for mark, passage in passages.items()
        if not _agree(_find(page, mark)[1].strip(), passage)
    ]


def _find(page: str, mark: str) -> re.Match[str]:
    found = re.search(rf"<!-- {re.escape(mark)} -->(.*?)<!-- end -->", page, re.DOTALL)
    if not found:
        raise LookupError(f"The page needs <!-- {mark} --> and then <!-- end -->.")
    return found


def _agree(written: str, fresh: str) -> bool:
    old, new = _NUMBER.split(written), _NUMBER.split(fresh)
    if old[::2] != new[::2]:
        return False
    figures = ([float(n.replace(",", "")) for n in parts[1::2]] for parts in (old, new))
    return all(abs(a - b) <= _DRIFT * abs(b) for a, b in zip(*figures, strict=True))
