"""The language in which pages are being written, and their messages in it.

Messages are written in English in the source, with their values in braces. The other
languages have a gettext catalogue each, in `locales`.
"""

import gettext
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.resources import files

from babel import Locale
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

ENGLISH = "en"
_LOCALES = {ENGLISH: "en_GB", "es": "es_ES", "pt": "pt_PT", "it": "it_IT"}
_language = ContextVar("language", default=ENGLISH)


@contextmanager
def written_in(language: str) -> Iterator[None]:
    """Translate messages, and format numbers and dates, for this language."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def current_locale() -> Locale:
    return _locale(_language.get())


def tr(message: str, /, **values: object) -> str:
    """Return the message in the current language, with its values filled in."""
    return _catalogue(_language.get()).gettext(message).format(**values)


def tr_n(singular: str, plural: str, n: int, /, **values: object) -> str:
    """Return the form of a message that suits the number `n`, which fills in {n}."""
    message = _catalogue(_language.get()).ngettext(singular, plural, n)
    return message.format(n=in_local_digits(f"{n:,}"), **values)


def translatable(message: str) -> str:
    """Mark a message for the catalogues. It is translated later, by `tr`."""
    return message


def in_local_digits(number: str) -> str:
    """Return a number that Python has formatted, with the language's own signs."""
    return number.translate(_signs(_language.get()))


@cache
def _locale(language: str) -> Locale:
    return Locale.parse(_LOCALES[language])


@cache
def _signs(language: str) -> dict[int, str]:
    # Babel's own formatting is too slow for the tables of ten thousand members.
    symbols = _locale(language).number_symbols["latn"]
    return str.maketrans(
        {",": symbols["group"], ".": symbols["decimal"], "-": "\N{MINUS SIGN}"}
    )


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    if language == ENGLISH:
        return gettext.NullTranslations()
    # Compiling takes a moment, and leaves no compiled file that could go stale.
    compiled = io.BytesIO()
    with (files(__package__) / "locales" / f"{language}.po").open("rb") as source:
        write_mo(compiled, read_po(source))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)
