"""The names of months and weekdays in the languages of Europe, from Babel."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

from commonwatt.config.zones import city_of
from commonwatt.environment.readers.table import folded

LANGUAGES = (
    "en", "bg", "ca", "cs", "da", "de", "el", "es", "et", "fi", "fr", "ga", "hr", "hu",
    "it", "lt", "lv", "nl", "no", "pl", "pt", "ro", "sk", "sl", "sv",
)  # fmt: skip


@cache
def month_names(language: str, width: str) -> dict[str, int]:
    """Return each month's number by its `folded` names, "wide" or "abbreviated"."""
    from babel.dates import get_month_names

    names = {
        folded(name).split()[-1].strip(".").removeprefix("d\u2019"): number
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, language).items()  # type: ignore[arg-type]
    }
    # Windows shortens the German name of March in its own way.
    return names | ({"mrz": 3} if (language, width) == ("de", "abbreviated") else {})


def month_numbers(names: Collection[str], zone: str | None) -> dict[str, int]:
    """Return the number of each of a file's `folded` month names that is certain.

    The names are read in the languages that know most of them. Where those disagree,
    as Polish and Croatian do on "listopad", the language of the zone decides.
    """
    if not names:
        return {}
    from babel.languages import get_official_languages

    found = {language: _numbers(names, language) for language in LANGUAGES}
    best = max((len(numbers), exact) for numbers, exact in found.values())
    fitting = {k: n for k, (n, exact) in found.items() if (len(n), exact) == best}
    city = city_of(zone or "")
    local = get_official_languages(city.country, de_facto=True) if city else ()
    readings = [fitting[k] for k in local if k in fitting] or list(fitting.values())
    meant = defaultdict(set)
    for numbers in readings:
        for name, number in numbers.items():
            meant[name].add(number)
    return {name: numbers.pop() for name, numbers in meant.items() if len(numbers) == 1}


def _numbers(names: Collection[str], language: str) -> tuple[dict[str, int], int]:
    """Return the names that a language knows, and how many are not cut short."""
    known = month_names(language, "wide") | month_names(language, "abbreviated")
    numbers = {}
    for name in names:
        begun = {number for whole, number in known.items() if whole.startswith(name)}
        if name in known or len(begun) == 1:
            numbers[name] = known.get(name) or begun.pop()
    return numbers, sum(name in known for name in names)


def is_weekday(word: str) -> bool:
    """Return whether a word is the name of a weekday, or its beginning."""
    start = folded(word).strip(" .,()")
    return not start or any(
        name.startswith(start) for language in LANGUAGES for name in _weekdays(language)
    )


@cache
def _weekdays(language: str) -> set[str]:
    from babel.dates import get_day_names

    return {
        folded(name)
        for width in ("wide", "abbreviated", "short")
        for context in ("format", "stand-alone")
        for name in get_day_names(width, context, language).values()
    }
