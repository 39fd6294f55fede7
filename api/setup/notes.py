"""What `init` tells the user: first what to decide, then what it read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from commonwatt.config.toml_text import PLACEHOLDER, TomlSection, printable
from commonwatt.setup.scheme import terms_of
from commonwatt.setup.survey import Survey

# The scenario's comments list up to `_MOST_IN_FILE` names, and the terminal fewer.
MOST_IN_FILE, MOST_SHOWN = 10_000, 4


def decisions(survey: Survey, scheme: str | None, most: int) -> list[str]:
    """Return the lines on what only the user can settle, with `most` names in each."""
    lines = [
        f"{_listed(names, 2 * most)}: {what}" if any(names) else what
        for what, names in survey.decisions.items()
    ]
    lines += skipped(survey, most)
    facts = terms_of(scheme).facts if scheme else {}
    lines += [f"Add {key} ({meaning})." for key, meaning in facts.items()]
    return _under("To decide:", lines)


def skipped(survey: Survey, most: int) -> list[str]:
    """Return a line for each reason why files were skipped."""
    unused = {p: why for p, why in survey.skipped.items() if p not in survey.used}
    lines = [f"Skipped {line}" for line in _grouped(unused, survey, most)]
    if len(lines) > 2 * most:
        more = (
            f"The scenario's comments give {len(lines) - 2 * most} more such reasons."
        )
        return [*lines[: 2 * most], more]
    return lines


def placeholders(sections: list[TomlSection]) -> list[str]:
    keys = dict.fromkeys(
        f"{section.head.strip('[]')}.{key} ({remark.partition(': ')[2]})".lstrip(".")
        for section in sections
        for key, remark in section.remarks.items()
        if key in section.keys and remark.startswith(PLACEHOLDER)
    )
    return _under("Placeholders, for your own figures:", keys)


def files_read(survey: Survey, scheme: str | None, most: int) -> list[str]:
    """Return a line for each kind of file that was used, and one for the scheme."""
    said = {
        path: "; ".join(
            f"{what} ({n} times)" if n > 1 else what for what, n in uses.items()
        )
        for path, uses in survey.used.items()
    }
    lines = _under("Read:", _grouped(said, survey, most))
    return [*lines, f'The scheme is "{scheme}".'] if scheme else lines


def _grouped(said: Mapping[Path, str], survey: Survey, most: int) -> list[str]:
    names = defaultdict(list)
    for path in sorted(said):
        names[said[path].rstrip(".")].append(survey.name(path))
    return [f"{_listed(files, most)}: {what}." for what, files in names.items()]


def _listed(names: list[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _under(heading: str, lines: Iterable[str]) -> list[str]:
    indented = [f"  {printable(line)}" for line in lines]
    return [heading, *indented] if indented else []
