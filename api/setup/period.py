"""The stretch of time that a first scenario runs over, to suit its files."""

from collections import Counter
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from commonwatt.config.errors import InputError
from commonwatt.config.schema.time import Time
from commonwatt.config.toml_text import PLACEHOLDER, TomlSection
from commonwatt.config.validation import validate
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Clock
from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.readers.laying import Cover, stretches
from commonwatt.environment.timeline import Timeline
from commonwatt.setup.joining import Joined

_YEARS = 20
# Finer steps cost time, and change a community's figures little.
_STEPS_MINUTES = (15, 30, 60)


def time_section(meters: list[Joined], zone: str) -> tuple[TomlSection, Timeline]:
    """Return the `[time]` table and its timeline.

    The run lasts years if any meter has a whole year. Otherwise it covers the days that
    most meters have.
    """
    finest_s = min((s.step_s for m in meters for s in m.series.values()), default=3600)
    minutes = next((step for step in _STEPS_MINUTES if 60 * step >= finest_s), 60)
    clock = {"zone": zone, "step": "1h" if minutes == 60 else f"{minutes}min"}
    starts = Counter(_last_year(m.cover) for m in meters if m.cover.is_a_year)
    if starts or not meters:
        new_year = datetime(date.today().year, 1, 1)
        start = max(starts, key=lambda day: (starts[day], day), default=new_year)
        keys = {"start": start, **clock, "years": _YEARS}
        remarks = {"years": f"{PLACEHOLDER}: the first twelve months are replayed"}
        return TomlSection("[time]", keys, remarks=remarks), _timeline(keys)

    covers = [meter.cover for meter in meters]
    spans_s = {(cover.start_s, cover.end_s) for cover in covers}
    spans_s.add((max(c.start_s for c in covers), min(c.end_s for c in covers)))
    choices = []
    for start_s, end_s in sorted(spans_s):
        start_s += -start_s % (60 * minutes)
        if (steps := (end_s - start_s) // (60 * minutes)) > 0:
            start = datetime.fromtimestamp(start_s, ZoneInfo(zone))
            choices.append({"start": start, **clock, "steps": steps})
    if not choices:
        raise InputError("has no meter with a whole interval", "Add longer files.")
    keys = max(
        reversed(choices),
        key=lambda keys: (_served(covers, _timeline(keys)), keys["steps"]),
    )
    note = (
        "No meter has a whole year, so this runs over the time that most of them have, "
        "and gives no payback. With a year of each, write years = 20 for steps."
    )
    return TomlSection("[time]", keys, [note]), _timeline(keys)


def gaps_needed(joined: Joined, lay: Callable[[SeriesFile], Array]) -> str | None:
    """Return the `gaps` key with which `lay` succeeds, or raise its error."""
    try:
        lay(joined.file)
    except InputError as error:
        if "gaps" not in error.remedy:
            raise
        lay(SeriesFile(joined.paths, zone=joined.zone, gaps="similar-days"))
        return "similar-days"
    return None


def _last_year(cover: Cover) -> datetime:
    """Return the midnight at which the last twelve months of a file begin."""
    first, end = (
        datetime.fromtimestamp(at_s, cover.clock).date()
        for at_s in (cover.start_s, cover.end_s)
    )
    a_year_before = date(end.year - 1, end.month, 1) + timedelta(days=end.day - 1)
    return datetime.combine(max(first, a_year_before), time())


def _served(covers: list[Cover], timeline: Timeline) -> int:
    count = 0
    for cover, files in Counter(covers).items():
        try:
            stretches(timeline, cover, solar=False, notes=[])
        except InputError:
            continue
        count += files
    return count


def _timeline(keys: dict[str, Any]) -> Timeline:
    return Clock(validate(Time, keys)).timeline
