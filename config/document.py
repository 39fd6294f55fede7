"""A scenario file as it was written: its tables, its variants, and changes to them."""

import hashlib
import json
import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, Self

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.overrides import (
    Tables,
    in_order,
    merge,
    nest,
    over_defaults,
    override,
    with_scheme,
)
from commonwatt.config.paths import not_a_device
from commonwatt.config.schema.chart import DIMENSIONS
from commonwatt.config.schema.time import Time
from commonwatt.config.shipped import find_scenario
from commonwatt.config.text import decode
from commonwatt.config.time_series import TimeSeries
from commonwatt.config.validation import plain, validate

FORMAT = 1
MOST_BYTES = 50_000_000
MOST_VARIANTS = 1000
MAPPING = "<mapping>"  # the label of a scenario that has no file
_DEFAULTS = "household_defaults"


@dataclass(frozen=True)
class Document:
    """A scenario's tables before validation, with its variants and changes."""

    label: str  # what messages call it
    folder: Path  # what its paths are relative to
    sha256: str
    tables: Tables
    variants: dict[str, tuple[Tables, ...]]
    labels: dict[str, dict[str, str]]  # each variant's option on each axis
    chosen: str | None
    changes: tuple[Tables, ...] = ()

    @classmethod
    def read(cls, source: str | Path) -> Self:
        path = find_scenario(source)
        try:
            content = _read_bytes(path)
            tables = {"name": path.stem, **_parse(content)}
            return cls._of(tables, str(source), path.absolute().parent, content)
        except InputError as error:
            raise error.at(str(source)) from None

    @classmethod
    def of_mapping(cls, mapping: Mapping[str, Any]) -> Self:
        """Read a scenario's keys from a mapping. Paths start from the current
        folder.
        """
        tables = {"name": "scenario", **plain(mapping)}
        content = json.dumps(tables, default=str).encode()
        return cls._of(tables, MAPPING, Path.cwd(), content)

    @classmethod
    def _of(cls, tables: Tables, label: str, folder: Path, content: bytes) -> Self:
        _check_format(tables.get("format", FORMAT))
        variants, labels = _cross(tables.pop("variants", {}), tables.pop("cross", {}))
        sha256, first = hashlib.sha256(content).hexdigest(), next(iter(variants), None)
        return cls(label, folder, sha256, tables, variants, labels, first)

    def with_variant(self, name: str) -> Self:
        if name not in self.variants:
            remedy = suggest(name, self.variants)
            raise InputError(f'has no variant "{name}"', remedy, self.label)
        return replace(self, chosen=name)

    def with_changes(self, changes: Mapping[str, Any]) -> Self:
        nested = (nest(key, plain(value)) for key, value in in_order(changes))
        return replace(self, changes=(*self.changes, *nested))

    def resolve(self) -> Tables:
        """Return the chosen variant's tables, with changes, defaults and scheme
        applied.
        """
        return with_scheme(self.stated())

    def stated(self) -> Tables:
        """Return the chosen variant's tables with changes and defaults, but no
        scheme.
        """
        layers = [*self.variants.get(self.chosen or "", ()), *self.changes]
        # Defaults go in first, so that a change to one household can undo them.
        defaults = _defaults([self.tables, *layers])
        tables = _with_defaults(self.tables, defaults, _defaults([self.tables]))
        for changes in layers:
            tables = override(tables, _with_defaults(changes, defaults, defaults))
        _check_format(tables.get("format", FORMAT))
        return _aligned(tables, tables.get("time"), "")

    def locate(self, error: InputError) -> InputError:
        """Return `error` with this file and variant named."""
        variant = f" (variant {self.chosen})" if self.chosen else ""
        return self._blame_defaults(error).at(self.label + variant)

    def _blame_defaults(self, error: InputError) -> InputError:
        kind, *path = error.place.split(".")
        written = self.tables.get(_DEFAULTS)
        for key in path[1:]:
            written = written.get(key) if isinstance(written, dict) else None
        if (
            kind != "household"
            or len(path) < 2
            or written is None
            or isinstance(written, dict)
        ):
            return error
        remedy = f"{error.remedy} [{_DEFAULTS}] sets this key for every household."
        return InputError(error.problem, remedy, error.file, error.place)


def _aligned(value: Any, time: Any, place: str) -> Any:
    """Return `value` with each pandas Series in it as a list over `time`."""
    if isinstance(value, dict):
        return {
            key: _aligned(part, time, f"{place}.{key}".removeprefix("."))
            for key, part in value.items()
        }
    if isinstance(value, list) and value and isinstance(value[0], dict):
        names = (own.get("name") if isinstance(own, dict) else None for own in value)
        return [
            _aligned(own, time, f"{place}.{name}" if name else place)
            for own, name in zip(value, names, strict=True)
        ]
    if not isinstance(value, TimeSeries):
        return value
    try:
        clock = validate(Time, time or {})
    except InputError as error:
        raise error.at(None, "time") from None
    try:
        return value.aligned(clock.local_start, clock.step_minutes, clock.intervals)
    except InputError as error:
        raise error.at(None, place) from None


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        remedy = "Check the file's permissions."
        raise InputError(f"cannot be read ({error.strerror})", remedy) from None
    if len(content) > MOST_BYTES:
        raise InputError(
            f"is too large for a scenario: over {MOST_BYTES // 10**6} MB",
            "Keep long series in CSV or Parquet files.",
        )
    return content


def _parse(content: bytes) -> Tables:
    text = decode(content)
    # Text copied from a web page has no-break spaces, which TOML refuses around keys.
    text = re.sub(
        r"^\xa0+|\xa0*=\xa0*", lambda at: at[0].replace("\xa0", " "), text, flags=re.M
    )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid TOML: {error}",
            'Text goes in straight "quotes", paths use /, decimals take a point, '
            "and a key stands only once in its table.",
        ) from None


def _check_format(version: Any) -> None:
    if version != FORMAT:
        raise InputError(
            f"is {version!r}, but this Commonwatt reads format {FORMAT}",
            f"Upgrade Commonwatt for a newer format; otherwise write {FORMAT}.",
            place="format",
        )


def _cross(
    variants: Any, axes: Any
) -> tuple[dict[str, tuple[Tables, ...]], dict[str, dict[str, str]]]:
    """Return every combination of a variant with one option of each `[cross]` axis."""
    by_axis = {"variant": _named_tables(variants, "variants")}
    for axis, options in _named_tables(axes, "cross").items():
        if axis in DIMENSIONS:
            raise InputError(
                "is a name that charts need", "Rename it.", place=f"cross.{axis}"
            )
        by_axis[axis] = _named_tables(options, f"cross.{axis}")
    by_axis = {axis: group for axis, group in by_axis.items() if group}
    groups = list(by_axis.values())
    count = math.prod(len(group) for group in groups)
    if count > MOST_VARIANTS:
        remedy = f"Split them over files of at most {MOST_VARIANTS:,}."
        raise InputError(f"has too many variants: {count:,}", remedy)
    labels = {
        "-".join(n): dict(zip(by_axis, n, strict=True)) for n in product(*groups) if n
    }
    crossed = {
        name: tuple(by_axis[axis][option] for axis, option in own.items())
        for name, own in labels.items()
    }
    if groups and len({not_a_device(name).casefold() for name in crossed}) < count:
        raise InputError(
            "has two variants whose folders would have the same name",
            "Make their names differ by more than letter case.",
        )
    return crossed, labels


def _named_tables(tables: Any, place: str) -> dict[str, Tables]:
    remedy = f"Head each one with [{place}.NAME]."
    if not isinstance(tables, dict):
        raise InputError("must hold named tables", remedy, place=place)
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError("must be a table", remedy, place=f"{place}.{name}")
        reserved = name.lower() in ("comparison.csv", "report.html", "results.xlsx")
        if reserved or not re.fullmatch(r"\w([\w .+%-]{0,58}[\w%+])?", name):
            raise InputError(
                "cannot be the name of a folder of results",
                "Use up to 60 letters, digits, dashes and underscores.",
                place=f"{place}.{name}",
            )
    return tables


def _defaults(layers: list[Tables]) -> Tables:
    defaults: Tables = {}
    for layer in layers:
        changes = layer.get(_DEFAULTS, {})
        if not isinstance(changes, dict):
            remedy = f"Write [{_DEFAULTS}]."
            raise InputError("must be a table", remedy, place=_DEFAULTS)
        is_removal = _DEFAULTS in layer and not changes
        defaults = {} if is_removal else merge(defaults, changes)
    return defaults


def _with_defaults(tables: Tables, defaults: Tables, written: Tables) -> Tables:
    tables = {key: value for key, value in tables.items() if key != _DEFAULTS}
    if isinstance(households := tables.get("household"), list):
        tables["household"] = [
            over_defaults(own, defaults, written) if isinstance(own, dict) else own
            for own in households
        ]
    return tables
