"""What all tables share: their base class, and the kinds of value they hold."""

import math
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from commonwatt.config.errors import InputError, suggest

# Far beyond any real figure, and low enough that no sum or product overflows.
LARGEST_NUMBER = 1e15
SHARE_TOLERANCE = 1e-5


class Table(BaseModel):
    """A TOML table: frozen, strictly typed, and closed to unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                remedy = suggest(str(key), cls.model_fields, most=30)
                raise InputError("is not a known key", remedy, place=str(key))
        return {key: value for key, value in given.items() if value is not None}

    def states(self, key: str) -> bool:
        """Return whether the user gave `key`, and did not leave it at its default."""
        return key in self.model_fields_set and getattr(self, key) is not None

    def need_one_of(self, *keys: str) -> Self:
        if len(keys) == 1 and not self.states(keys[0]):
            raise InputError("is missing", "Add it.", place=keys[0])
        if not any(self.states(key) for key in keys):
            raise InputError(f"has none of {', '.join(keys)}", "Give one of them.")
        return self.allow_one_of(*keys)

    def allow_one_of(self, *keys: str) -> Self:
        stated = [key for key in keys if self.states(key)]
        if len(stated) > 1:
            raise InputError(f"has both {stated[0]} and {stated[1]}", "Keep only one.")
        return self

    def allow_only_if(self, condition: bool, keys: list[str], what: str) -> Self:
        """Refuse keys that would have no effect: none is ever silently ignored."""
        for key in keys:
            if self.states(key) and not condition:
                remedy = f"It goes with {what}; otherwise remove it."
                raise InputError("has no effect here", remedy, place=key)
        return self


def _share(*, zero: bool = True, low: float = 0, high: float = 1) -> AfterValidator:
    def check(value: float) -> float:
        if low <= value <= high and (zero or value != 0):
            return value
        span = f"from {low:g} to {high:g}" if zero else f"above 0 and at most {high:g}"
        looks_like_percent = value != 0 and low <= value / 100 <= high
        raise InputError(
            f"must be {span}, but is {value:g}",
            f"For {value:g}%, write {value / 100:g}."
            if looks_like_percent
            else f"Write a fraction, such as {0.9 if high == 1 else 0.02}.",
        )

    return AfterValidator(check)


def _name(name: str) -> str:
    printable = all(unicodedata.category(letter) not in ("Cc", "Cs") for letter in name)
    if not (name.strip() and printable and len(name) <= 200):
        raise InputError(
            f"must be 1 to 200 printable characters, but is {name[:40]!r}",
            "Write a short name on one line.",
        )
    return name


def _file_name(name: str, info: ValidationInfo) -> str:
    path = Path((info.context or {}).get("folder", ""), name)
    try:
        if name and path.exists():  # a folder of downloads will do
            return name
        beside = [file.name for file in path.parent.iterdir() if file.is_file()]
    except (OSError, ValueError):
        beside = []
    nearest = suggest(path.name, beside)
    raise InputError(
        f'names "{name}", but there is no file at {path}',
        nearest
        if nearest.startswith("Did you mean")
        else "Paths are relative to the scenario file.",
    )


def _whole(shares: dict[str, float]) -> dict[str, float]:
    total = math.fsum(shares.values())
    # Loose enough for thirds written as 0.333333; shares are then rescaled.
    if abs(total - 1) > SHARE_TOLERANCE:
        raise InputError(
            f"has shares that sum to {total:.7g}, not 1",
            "Correct them, or leave the key out for equal shares.",
        )
    return shares


OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER)]
Fraction = Annotated[float, _share()]
Efficiency = Annotated[float, _share(zero=False)]
# The bound catches "1" meant as 1% a year, which as a fraction would double each year.
YearlyRate = Annotated[float, _share(low=-0.4, high=0.4)]
Name = Annotated[str, AfterValidator(_name)]
FileName = Annotated[str, AfterValidator(_file_name)]
Shares = Annotated[dict[str, Fraction], AfterValidator(_whole)]
Years = Annotated[int, Field(ge=1, le=100)]
