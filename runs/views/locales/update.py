"""Bring the catalogues up to date with the messages in the source.

Usage, in a clone: python runs/views/locales/update.py
"""

import ast
from pathlib import Path

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

FOLDER = Path(__file__).parent
# The functions that take messages, with how many each takes.
_MESSAGES_TAKEN = {"tr": 1, "translatable": 1, "tr_n": 2}


def source_messages() -> Catalog:
    """Return all the messages of the pages, without translations.

    Babel's own extractor misses calls inside f-strings before Python 3.12.
    """
    catalogue = Catalog(project="Commonwatt")
    for file in sorted(FOLDER.parents[1].rglob("*.py")):
        source = file.read_text("utf-8")
        if "views.language import" not in source:
            continue
        calls = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Call)]
        for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
            count = _MESSAGES_TAKEN.get(getattr(call.func, "id", ""), 0)
            texts = [
                str(a.value) for a in call.args[:count] if isinstance(a, ast.Constant)
            ]
            if texts:
                catalogue.add(texts[0] if count == 1 else tuple(texts))
    return catalogue


def update() -> None:
    """Add new messages to each catalogue with empty translations, and drop old ones."""
    messages = source_messages()
    for path in FOLDER.glob("*.po"):
        with path.open("rb") as file:
            catalogue = read_po(file)
        catalogue.update(messages, no_fuzzy_matching=True, update_creation_date=False)
        with path.open("wb") as file:
            write_po(file, catalogue, width=88, ignore_obsolete=True)


if __name__ == "__main__":
    update()
