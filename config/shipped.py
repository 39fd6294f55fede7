"""The studies and presets that come with the package."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.new_files import write_new

_STUDIES = Path(__file__).parent / "studies"
_PRESETS = Path(__file__).parent / "presets"


def studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_STUDIES.glob("*.toml"))}


def describe_studies() -> dict[str, str]:
    return {name: _read(path)["description"] for name, path in studies().items()}


def describe_schemes() -> str:
    """Return a description of each scheme, with its sources and unverified figures."""
    lines = []
    for name, scheme in presets("schemes").items():
        tariff = presets("tariffs").get(scheme.get("tariff", {}).get("preset"), {})
        lines.append(f"{name}: {scheme['description']}")
        for table in filter(None, (scheme, tariff)):
            lines.append(f"    Source: {table['source']}")
            lines += [f"    Unverified: {text}" for text in table.get("unverified", [])]
    return "\n".join(lines)


def find_scenario(source: str | Path) -> Path:
    """Return the file at `source`, or else the shipped study of that name."""
    path = Path(source)
    try:
        if path.is_file():
            return path
        beside = [str(file) for file in path.parent.glob("*.toml")]
    except (OSError, ValueError):
        beside = []
    if str(source) in studies():
        return studies()[str(source)]
    remedy = suggest(str(source), [*studies(), *beside])
    raise InputError("is neither a file nor a shipped study", remedy, str(source))


def copy_study(name: str, target: Path | None) -> Path:
    """Copy a study out to be edited, without replacing any file."""
    if name not in studies():
        raise InputError("is not a shipped study", suggest(name, studies()), name)
    target = target or Path()
    if target.is_dir():
        target /= f"{name}.toml"
    write_new(target, studies()[name].read_bytes())
    return target


@cache
def presets(subject: str) -> dict[str, Any]:
    """Return the unvalidated presets of a subject, such as "tariffs", by name."""
    return _read(_PRESETS / f"{subject}.toml")


def preset(subject: str, name: str, *, place: str) -> dict[str, Any]:
    if name not in presets(subject):
        problem = f'is "{name}", which is not one of the shipped {subject}'
        raise InputError(problem, suggest(name, presets(subject)), place=place)
    return presets(subject)[name]


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
