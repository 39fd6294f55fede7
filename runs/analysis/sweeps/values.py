"""A key's values as the command line gives them: a list, or a range."""

import re
import tomllib
from decimal import Decimal
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import parse_settings

MOST_RUNS = 100_000

_NUMBER = r"\s*([+-]?\d{1,20}(?:\.\d+)?(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")


def parse_keys(settings: list[str], flag: str) -> dict[str, Any]:
    """Return the values by key, from each `KEY=VALUES` of --grid or --sample."""
    keys: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            remedy = f"Write it as {flag} tariff.sell=0.02..0.08:0.01."
            problem = f'is "{setting}", which is not KEY=VALUES'
            raise InputError(problem, remedy, place=flag)
        if key in keys:
            raise InputError(f"has {key} twice", "Give it once.", place=flag)
        keys[key] = parse_values(text, f"{flag} {key}", continuous=flag == "--sample")
    return keys


def parse_values(text: str, place: str, *, continuous: bool = False) -> Any:
    """Return a list, or if `continuous`, the two ends of a range with no step."""
    if not (found := _RANGE.fullmatch(text)):
        return _listed(text, place)
    low, high, step = (Decimal(part or 1) for part in found.groups())
    if continuous and not found[3]:
        return float(low), float(high)
    is_whole = all(re.fullmatch(r"[+-]?\d+", part or "1") for part in found.groups())
    if not (found[3] or is_whole):
        remedy = f"Add one, as in {text}:{(high - low) / 4}."
        raise InputError("is a range with no step", remedy, place=place)
    if high < low or step <= 0:
        remedy = "Write LOW..HIGH:STEP, with a step above 0."
        raise InputError(f"is {text}, which does not rise", remedy, place=place)
    count = int((high - low) / step) + 1
    check_runs(count)
    # Decimals, so that 0.1 and two steps of 0.1 make 0.3.
    return [(int if is_whole else float)(low + n * step) for n in range(count)]


def check_runs(count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(
            f"The sweep has {count:,} runs, and the limit is {MOST_RUNS:,}",
            "Use fewer values, or sample the keys with --sample.",
        )


def _listed(text: str, place: str) -> list[Any]:
    try:
        return tomllib.loads(f"values = [{text}]")["values"]
    except (ValueError, RecursionError):
        words = [word.strip() for word in text.split(",")]
    if not all(words) or any(re.search(r'[{}\[\]"]', w) for w in words if w != "{}"):
        remedy = (
            "Put commas between values. Beside tables or lists, put text in quotes."
        )
        raise InputError(f"is {text}, which is not a list", remedy, place=place)
    return [parse_settings([f"value={word}"])["value"] for word in words]
