"""Meter files and standard profiles as a scenario's members."""

import re
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.regions import Place
from commonwatt.config.toml_text import PLACEHOLDER, toml
from commonwatt.environment.readers.choice import Entry
from commonwatt.environment.readers.layout import Role
from commonwatt.environment.readers.supply_points import SUPPLY_POINT
from commonwatt.environment.readers.table import folded
from commonwatt.environment.timeline import Timeline
from commonwatt.setup.entries import Entries
from commonwatt.setup.joining import EXPORT_WORDS, Joined, stem
from commonwatt.setup.period import gaps_needed
from commonwatt.setup.seasons import kwh_a_year
from commonwatt.setup.survey import Survey, reason

_HOME_KWH = 3000
_HOME_PROFILES = ("BTN C", "P2.0TD", "Pa")
_IMPORT_WORDS = re.compile(
    r"\b(import|prelev\w*|prelievo|\w*bezug|\w*verbrauch|consum\w*|afname|offtake)\b"
)
_PV_WORDS = re.compile(r"pv|fv|solar\w*|inverter|produ\w+|genera\w+|\w*erzeugung")


class MeterFiles:
    """The step of `init` that adds a household or a plant for each meter."""

    def __init__(
        self, survey: Survey, timeline: Timeline, place: Place, entries: Entries
    ) -> None:
        self._survey, self._timeline, self._entries = survey, timeline, entries
        self._place = place

    def add(self, meters: list[Joined]) -> None:
        exports = [meter for meter in meters if meter.is_export_only()]
        imports = [meter for meter in meters if meter not in exports]
        partners = {}
        for export in exports:
            if partner := _partner(export, [m for m in imports if m not in partners]):
                partners[partner] = export
        with_pv = [m for m in imports if m in partners or "export" in m.file.roles]
        for meter in meters:
            if meter not in partners.values():
                with self._survey.trying(_paths(meter, partners.get(meter))):
                    _check_not_counted(meter, with_pv)
                    self._add_members(meter, partners.get(meter))
                    self._name_unused(meter)

    def add_unmetered(self, count: int | None, profiles: list[Joined]) -> None:
        """Add `count` homes that have no file, on a standard profile if one fits."""
        load: dict[str, Any] = {}
        for profile in profiles:
            entry = _home_profile(profile)
            keys = {"file": self._survey.names(profile.paths), "column": entry.name}
            with self._survey.trying(profile.paths):
                profile.file.share_of_year(self._timeline, column=entry.name)
                if load or not count:
                    example = toml(keys | {"annual_kwh": _HOME_KWH})
                    raise InputError(
                        "is a standard profile, and no home of its own",
                        f"For a home without a meter file, write load = {example}.",
                    )
                load = keys
                self._survey.use(profile.paths, "the standard profile of the homes")
        if count:
            self._entries.add(
                "household",
                {"count": count, "load": load | {"annual_kwh": _HOME_KWH}},
                name="other-home" if self._entries.has("household") else "home",
                remarks={"load": f"{PLACEHOLDER}: each home's kWh a year"},
                annual_kwh=count * _HOME_KWH,
            )

    def _name_unused(self, meter: Joined) -> None:
        spare = [
            f'"{e.name}"'
            for e in meter.file.entries
            if e.channel.spare and e not in meter.series
        ]
        if spare and meter.first.path in self._survey.used:
            self._survey.use(meter.paths, f"not used: {', '.join(spare)}")

    def _add_members(self, meter: Joined, export_file: Joined | None) -> None:
        by_role: dict[Role, list[Entry]] = {}
        exporting = export_file or "export" in meter.file.roles
        unnamed: Role = "import" if exporting else "load"
        for entry in meter.series:
            role = entry.role or ("generation" if entry in meter.solar else unnamed)
            if meter.is_export_only():
                role = "export"
            if meter.mean(entry) > 0 or role in ("load", "import"):
                by_role.setdefault(role, []).append(entry)
        homes = by_role.get("load") or by_role.get("import", [])
        exports, arrays = by_role.get("export", []), by_role.get("generation", [])
        if not (homes or exports or arrays):
            raise InputError("has nothing but zeros", "Download it again.")
        if "load" not in by_role and homes and (exports or export_file):
            if len(homes) != max(len(exports), 1):
                problem = "has columns of import and of export that do not pair up"
                raise InputError(problem, "Give each home a file of its own.")
            for count, home in enumerate(homes):
                export = (meter, exports[count]) if exports else _only(export_file)
                self._add_home(meter, home, len(homes) > 1, "meter", export)
        elif homes and arrays and "load" not in by_role:
            for home in homes:
                self._add_home(meter, home, len(homes) > 1)
            self._survey.use(meter.paths, "its PV is left out: imports are net of it")
        elif len(homes) == len(arrays) == 1:
            self._add_home(meter, homes[0], False, "pv", (meter, arrays[0]))
        else:
            for home in homes:
                self._add_home(meter, home, len(homes) > 1)
            plants = arrays or ([] if homes else exports)
            for array in plants:
                with self._survey.trying(meter.paths):
                    self._add_plant(meter, array, len(homes) + len(plants) > 1)

    def _add_home(
        self,
        meter: Joined,
        entry: Entry,
        is_one_of_many: bool,
        form: str = "load",
        other: tuple[Joined, Entry] | None = None,
    ) -> None:
        """Add a household for one series of a meter.

        `other` is its export if `form` is "meter", or its generation if that is "pv".
        """
        annual_kwh = meter.mean(entry) * 8760
        keys: dict[str, Any]
        notes, remarks = [], {}
        try:
            keys = self._home_keys(meter, entry, form, other)
            what = {
                "load": "its load",
                "meter": "its import and export, which hold its PV already",
                "pv": "its load and its PV",
            }[form]
            if "gaps" in toml(keys):
                what += ", with long gaps filled from similar days"
        except InputError as error:
            if not error.problem.startswith("covers"):
                raise
            annual_kwh = kwh_a_year(meter, entry, self._place)
            keys = {"load": {"annual_kwh": round(annual_kwh)}}
            what = (
                "a synthetic load scaled to it, since the file does not cover the run"
            )
            what += ". Its PV is left out" * bool(other)
            remarks["load"] = f"{PLACEHOLDER}: a year, estimated from the file's months"
            column = f', column "{entry.name}",' * is_one_of_many
            notes.append(f"{self._survey.name(meter.paths[0])}{column} {reason(error)}")
        name = self._entries.add(
            "household",
            keys,
            code=_code(meter, entry, is_one_of_many),
            notes=notes,
            remarks=remarks,
            annual_kwh=annual_kwh,
        )
        paths = _paths(meter, other[0] if other else None)
        self._survey.use(paths, f'household "{name}" ({meter.file.format}): {what}')

    def _home_keys(
        self, meter: Joined, entry: Entry, form: str, other: tuple[Joined, Entry] | None
    ) -> dict[str, Any]:
        if other is None:
            return {"load": self._column(meter, entry, "load")}
        if form == "pv":
            pv = self._column(*other, "generation") | {"existing": True}
            return {"load": self._column(meter, entry, "load"), "pv": pv}
        keys, export = (
            self._column(meter, entry, "import"),
            self._column(*other, "export"),
        )
        if other[0] is not meter:
            keys |= {"export_file": export["file"], "export_column": other[1].name}
        elif len(meter.series) == 2:
            keys["column"] = None
        else:
            keys["export_column"] = other[1].name
        return {"meter": keys | {"gaps": keys["gaps"] or export["gaps"]}}

    def _add_plant(self, meter: Joined, entry: Entry, is_one_of_many: bool) -> None:
        pv = self._column(meter, entry, "generation") | {"column": entry.name}
        name = self._entries.add(
            "plant",
            {"pv": pv | {"existing": True}},
            code=_code(meter, entry, is_one_of_many),
            remarks={"pv": "if it is yet to be built, write its cost for existing"},
        )
        self._survey.use(meter.paths, f'plant "{name}": its output')

    def _column(self, meter: Joined, entry: Entry, role: Role) -> dict[str, Any]:
        """Check that a series covers the run, and return the keys that read it."""
        column = entry.name if len(meter.series) > 1 else None
        gaps = gaps_needed(
            meter,
            lambda file: file.energy_kwh(
                self._timeline, column=entry.name, unit=None, role=role
            ),
        )
        return {"file": self._survey.names(meter.paths), "column": column, "gaps": gaps}


def _partner(export: Joined, imports: list[Joined]) -> Joined | None:
    """Return the meter that `export` belongs to, by supply point, name or folder."""
    alone = [
        meter
        for meter in imports
        if [entry.role for entry in meter.series] == ["import"]
        or ([entry.role for entry in meter.series] == [None] and not meter.solar)
    ]
    point, path = export.first.supply_point, export.first.path
    alike = [
        meter
        for meter in alone
        if meter.first.supply_point in (None, point) or not point
    ]
    for found in (
        [meter for meter in alone if point and meter.first.supply_point == point],
        [meter for meter in alike if _label(meter.first.path) == _label(path)],
        [
            meter
            for meter in alike
            if meter.first.path.parent == path.parent
            and meter.first.format == export.first.format != "table"
        ],
    ):
        if len(found) == 1:
            return found[0]
    return None


def _check_not_counted(meter: Joined, with_pv: list[Joined]) -> None:
    """Refuse an inverter's file if its home's meter readings already include it."""
    if not all(e.role == "generation" or e in meter.solar for e in meter.series):
        return
    label = [word for word in _label(meter.first.path) if not _PV_WORDS.fullmatch(word)]
    for home in with_pv:
        if home is not meter and _label(home.first.path) == label:
            raise InputError(
                f"is the PV that the readings of {home.first.path.name} already hold",
                "If it is another array, rename the file.",
            )


def _label(path: Path) -> list[str]:
    """Return the words of a file's path, without dates or "import" and "export"."""
    words = folded(" ".join((*path.parent.parts, stem(path))))
    return _IMPORT_WORDS.sub("", EXPORT_WORDS.sub("", words)).split()


def _only(meter: Joined | None) -> tuple[Joined, Entry] | None:
    return (meter, next(iter(meter.series))) if meter else None


def _paths(*meters: Joined | None) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(p for meter in meters if meter for p in meter.paths))


def _code(meter: Joined, entry: Entry, is_one_of_many: bool) -> str | None:
    """Return the supply point's code. A file of several meters has it in each name."""
    if found := SUPPLY_POINT.search(entry.name):
        return found[0]
    return None if is_one_of_many else meter.first.code


def _home_profile(profile: Joined) -> Entry:
    named = {entry.name: entry for entry in profile.series}
    return next(named[name] for name in (*_HOME_PROFILES, *named) if name in named)
