"""Which downloads are parts of one series, and the time that they cover."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.choice import Entry
from commonwatt.environment.readers.clock_changes import to_wall_s
from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.readers.laying import Cover
from commonwatt.environment.readers.readings import FLAWED
from commonwatt.environment.readers.series import Series
from commonwatt.environment.readers.stamps import DAY_S
from commonwatt.environment.readers.table import folded
from commonwatt.setup.survey import Download, Survey

# A missing month can be filled from similar days; a longer gap splits the series.
_LONGEST_HOLE_S = 32 * DAY_S
_MONTHS = (
    "jan(uary|uar|vier|eiro|uari)?|enero|gennaio|feb(ruary|ruar|rero|braio|ruari)?"
    "|fev(rier|ereiro)?|mar(ch|z|zo|s|co)?|maart|apr(il|ile)?|abr(il)?|avril"
    "|ma(y|i|yo|io|ggio)|mei|jun(e|i|io|ho)?|juin|giugno|jul(y|i|io|ho)?|juillet|luglio"
    "|aug(ust|ustus)?|ago(sto)?|aout|sep(t|tember|tiembre|tembre)?|set(tembre|embro)?"
    "|o[ck]t(ober|ubre|obre)?|ottobre|out(ubro)?|nov(ember|iembre|embre|embro)?"
    "|de[cz](ember|embre|embro)?|dic(iembre|embre)?"
)
_PERIOD = re.compile(
    rf"\(\d+\)|(?<!\d)(\d\d[-_.]){{0,2}}20\d\d([-_.]?\d\d){{0,5}}(?!\d)"
    rf"|(?<![a-z])({_MONTHS}|q[1-4]|h[12]|copy|part ?\d+)(?![a-z])"
)


@dataclass(frozen=True, eq=False)
class Joined:
    """One or more downloads, read as one."""

    downloads: tuple[Download, ...]
    file: SeriesFile
    series: dict[Entry, Series]
    zone: str

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(download.path for download in self.downloads)

    @property
    def first(self) -> Download:
        return self.downloads[0]

    @cached_property
    def cover(self) -> Cover:
        ends_s = np.array([series.edges_s[[0, -1]] for series in self.series.values()])
        return Cover(int(ends_s.min()), int(ends_s.max()), self.file.clock)

    @cached_property
    def solar(self) -> set[Entry]:
        """The series that are above 0 by day and never at night, as no load is."""
        found = set()
        for entry, series in self.series.items():
            hour = to_wall_s(series.edges_s[:-1], ZoneInfo(self.zone)) // 3600 % 24
            at_night = (hour >= 23) | (hour < 3)
            kw = np.nan_to_num(series.levels).clip(0)
            if at_night.any() and kw[at_night].sum() < 0.001 * kw.sum():
                found.add(entry)
        return found

    def mean(self, entry: Entry) -> float:
        """Return the series' mean power in kW, over the time that has readings."""
        series = self.series[entry]
        known = series.levels >= 0
        lengths_s = np.diff(series.edges_s)[known]
        return float(series.levels[known] @ lengths_s / max(lengths_s.sum(), 1))

    def is_export_only(self) -> bool:
        """Return whether this holds only a meter's exports.

        Some operators' export files differ from import files only by their name, or by
        being zero at night.
        """
        entry, *others = self.series
        if others or entry.role == "generation":
            return False
        is_unsaid = self.first.format == "e-distribuzione" or entry.role is None
        is_named = EXPORT_WORDS.search(folded(self.first.path.stem))
        looks_it = is_named or (entry.role and entry in self.solar)
        return entry.role == "export" or bool(is_unsaid and looks_it)


# Not "ExportData", which is what e-distribuzione calls every download.
EXPORT_WORDS = re.compile(
    r"(?<![a-z])(export|immess[ao]|immissione|in[jy]e[ck]\w*?|einspeis\w*?|feed.?in"
    r"|vertid[ao]|excedentes?)(?![a-z])"
)


def stem(path: Path) -> str:
    """Return a file's name without the dates, months and copy numbers in it."""
    return " ".join(re.findall(r"[^\W_]+", _PERIOD.sub(" ", folded(path.stem))))


def join_downloads(survey: Survey, folder: Path, zone: str) -> list[Joined]:
    """Join the files of one kind that share a supply point, a subfolder or a name.

    Files that contradict each other are different meters, whatever they share.
    """
    singles = []
    for download in survey.downloads:
        with survey.trying((download.path,)):
            singles.append(_read((download,), zone))
    formats = defaultdict(set)
    for single in singles:
        formats[single.first.path.parent].add(
            (single.first.format, single.first.supply_point)
        )

    def by_origin(single: Joined) -> Hashable:
        found, parent = single.first, single.first.path.parent
        if found.supply_point and not found.is_prices:
            return found.supply_point, single.is_export_only()
        is_its_own = parent != folder and len(formats[parent]) == 1
        # Whole years under different names are likelier to be neighbours'.
        is_its_own &= not single.cover.is_a_year
        names = tuple(entry.name for entry in single.series)
        kind = (parent, found.format, names, single.is_export_only())
        is_a_market = found.is_prices and found.format != "table"
        return kind if is_its_own or is_a_market else (*kind, stem(found.path))

    def by_name(single: Joined) -> Hashable:
        return single.first.path.parent, stem(single.first.path)

    return sorted(_joined(singles, [by_origin, by_name], survey), key=lambda j: j.paths)


def _joined(
    singles: list[Joined], keys: list[Callable[[Joined], Hashable]], survey: Survey
) -> Iterator[Joined]:
    if len(singles) == 1 or not keys:
        yield from singles
        return
    groups = defaultdict(list)
    for single in singles:
        groups[keys[0](single)].append(single)
    for group in groups.values():
        runs = _runs(group)
        try:
            whole = [run[0] if len(run) == 1 else _together(run) for run in runs]
        except InputError:
            yield from _joined(group, keys[1:], survey)
            continue
        # Keep the longest stretch, or the latest if several are equally long.
        kept = max(whole[::-1], key=lambda j: j.cover.end_s - j.cover.start_s)
        for other in whole:
            if other is not kept:
                why = f"is taken for a part of {survey.name(kept.paths[0])}"
                survey.skip(other.paths, f"{why}, but is over a month away from it.")
        yield kept


def _runs(group: list[Joined]) -> list[list[Joined]]:
    runs: list[list[Joined]] = []
    end_s = -np.inf
    for single in sorted(group, key=lambda single: single.cover.start_s):
        if single.cover.start_s > end_s + _LONGEST_HOLE_S:
            runs.append([])
        runs[-1].append(single)
        end_s = max(end_s, single.cover.end_s)
    return runs


def _together(run: list[Joined]) -> Joined:
    # Different flats' files often overlap. Trying two first shows that quickly.
    if len(run) > 2:
        _together(run[:2])
    return _read(tuple(single.first for single in run), run[0].zone)


def _read(downloads: tuple[Download, ...], zone: str) -> Joined:
    file = SeriesFile(tuple(download.path for download in downloads), zone=zone)
    usual = [entry for entry in file.entries if not entry.channel.spare] or file.entries
    prices = downloads[0].is_prices
    wanted = [entry for entry in usual if (entry.role == "price") == prices] or usual
    series = {entry: file.series(entry, None, prices=prices) for entry in wanted}
    for one in series.values():
        for at in np.flatnonzero(one.levels == FLAWED)[:1]:
            raise one.flaw_at(one.edges_s[at])
    return Joined(downloads, file, series, zone)
