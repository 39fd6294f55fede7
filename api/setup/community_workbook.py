"""The community workbook of Gallarato (2022), section 3.1: a row for each member."""

import io
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.new_files import write_new
from commonwatt.config.schema.equipment import BATTERY_COSTS, PV_COSTS
from commonwatt.config.toml_text import PLACEHOLDER
from commonwatt.environment.physics.pv import MOUNT_ANGLES
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.setup.entries import Entries

_MOUNTS = {
    "none": "fixed",
    "horizontal axis n/s": "horizontal_axis",
    "inclined axis n/s": "inclined_axis",
    "vertical axis": "vertical_axis",
    "two axis": "two_axis",
}
# Each column, with the hint that the template has above it.
_ID = {"member_id": "A name or a number"}
_HOME = {
    "family_members": "Residents, 1 to 12",
    "non_working_inhabitants": "Of them, at home by day",
    "working_inhabitants": "Of them, away by day",
    "yearly_consumption_kWh": "Blank: from the residents",
}
_PV = {
    "lat": "Degrees north",
    "lon": "Degrees east",
    "peak_power_kW": "kWp",
    "mounting_type": "free or building",
    "tracking": ", ".join(_MOUNTS),
    "tilt_angle": "Degrees; blank: the best",
    "azimut": "0 is south, west is positive",
}
_STORAGE = {
    "storage_power_kW": "0: no battery",
    "storage_energy_kWh": "0 or blank: no battery",
    "storage_dod": "The charge at the start, 0 to 1",
}
_SHEETS = {
    "Consumers": ("household", _ID | _HOME | _STORAGE),
    "Prosumers": ("household", _ID | _HOME | _PV | _STORAGE),
    "Production_plants": ("plant", _ID | _PV),
    "Storage_facilities": ("battery", _ID | _STORAGE),
}
_SPELLINGS = {"yearly_prosumption_kwh": "yearly_consumption_kwh", "azimuth": "azimut"}


@dataclass(frozen=True)
class MemberRow:
    """One member, with its cells by their column's name in lower case."""

    path: Path
    sheet: str
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        text = self.cells.get(column.lower(), "")
        return "" if text.lower() == "nan" else text

    def number(self, column: str, lowest: float, highest: float) -> float | None:
        if not (text := self.text(column)):
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not lowest <= value <= highest:
            remedy = f"Write a number from {lowest:,.10g} to {highest:,.10g}."
            raise self.error(column, remedy)
        return value

    def people(self, column: str) -> int | None:
        if (value := self.number(column, 0, 12)) and value % 1:
            raise self.error(column, "Write a whole number.")
        return None if value is None else int(value)

    def error(self, column: str, remedy: str) -> InputError:
        found = f'"{self.text(column)[:40]}"' if self.text(column) else "nothing"
        place = f'sheet "{self.sheet}", row {self.line}'
        return InputError(f"has {found} under {column}", remedy, self.path, place)

    @property
    def place(self) -> tuple[float, float] | None:
        lat, lon = self.number("lat", -90, 90), self.number("lon", -180, 180)
        return None if lat is None or lon is None else (lat, lon)


def write_template(file: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.active)
    for name, (_, columns) in _SHEETS.items():
        sheet = book.create_sheet(name)
        sheet.append(list(columns.values()))
        sheet.append(list(columns))
        sheet.freeze_panes, sheet.row_dimensions[1].height = "B3", 48
        for hint, title in zip(sheet[1], sheet[2], strict=True):
            hint.font, hint.alignment = Font(italic=True), Alignment(wrap_text=True)
            title.font = Font(bold=True)
            sheet.column_dimensions[title.column_letter].width = 26
    if file.suffix.lower() != ".xlsx":
        raise InputError("is not the name of a workbook", "End it in .xlsx.", file)
    content = io.BytesIO()
    book.save(content)
    write_new(file, content.getvalue(), "Name another file.")


def is_community(sheets: list[Sheet]) -> bool:
    return any(_title(sheet) and _header(sheet) is not None for sheet in sheets)


def read_community(sheets: list[Sheet]) -> list[MemberRow]:
    rows = []
    for sheet in sheets:
        if not (title := _title(sheet)):
            continue
        if (header := _header(sheet)) is None:
            problem, place = "has no column member_id", f'sheet "{sheet.name}"'
            raise InputError(problem, "Put the names in row 2.", place=place)
        names = [_SPELLINGS.get(n.lower(), n.lower()) for n in sheet.head[header]]
        cells = sheet.cells.to_pylist()
        for at, (start, end) in enumerate(pairwise(sheet.offsets)):
            if at > header and any(cells[start:end]):
                named = dict(zip(names, cells[start:end], strict=False))
                rows.append(MemberRow(sheet.path, title, int(sheet.lines[at]), named))
    if not rows:
        raise InputError("is a community workbook with no members", "Fill it in.")
    return rows


def add_members(rows: list[MemberRow], entries: Entries) -> list[str]:
    """Add an entry for each row, and return the names of the unused columns."""
    unused: dict[str, None] = {}
    for row in rows:
        kind, columns = _SHEETS[row.sheet]
        read = {column.lower() for column in columns} - {"mounting_type"}
        unused |= {
            name: None for name in row.cells if row.text(name) and name not in read
        }
        keys = {
            "load": _load(row) if kind == "household" else None,
            "pv": _pv(row, unused) if "tracking" in columns else None,
            "battery": _battery(row) if "storage_dod" in columns else None,
        }
        costs = f"{PLACEHOLDER}: its costs"
        remarks = dict.fromkeys(["pv", "battery", "cost_per_kwh"], costs)
        if keys["battery"] and kind == "household":
            keys["battery"]["charges_from"] = "overflow"
        stated = (keys["battery"] or {}) if kind == "battery" else keys
        if stated := {key: value for key, value in stated.items() if value is not None}:
            if not (name := row.text("member_id")):
                raise row.error("member_id", "Give every member a name or a number.")
            notes = [f'member_id {name}, in row {row.line} of the sheet "{row.sheet}"']
            annual_kwh = (keys["load"] or {}).get("annual_kwh") or 0
            entries.add(
                kind, stated, notes=notes, remarks=remarks, annual_kwh=annual_kwh
            )
    return [name or "a column with no name" for name in unused]


def _load(row: MemberRow) -> dict[str, Any]:
    residents, at_home, away = map(row.people, list(_HOME)[:3])
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", row.text("yearly_consumption_kWh")):
        raise row.error("yearly_consumption_kWh", "Write it with no thousands mark.")
    annual_kwh = row.number("yearly_consumption_kWh", 0, 1e9)
    if residents is None and (at_home or away):
        residents = (at_home or 0) + (away or 0)
    if residents is None and annual_kwh is not None:
        return {"annual_kwh": annual_kwh}
    if not residents or residents > 12:
        raise row.error("family_members", "Write a number from 1 to 12.")
    counted = (at_home or 0) + (away or 0)
    if counted > residents or (None not in (at_home, away) and counted < residents):
        remedy = f"The working and the non-working add up to {counted}: correct one."
        raise row.error("family_members", remedy)
    away = away if at_home is None else residents - at_home
    return {"annual_kwh": annual_kwh, "residents": residents, "away": away}


def _pv(row: MemberRow, unused: dict[str, None]) -> dict[str, Any] | None:
    if (kwp := row.number("peak_power_kW", 0, 1e9)) is None:
        raise row.error("peak_power_kW", "Write the array's size in kWp.")
    tracking = " ".join(row.text("tracking").lower().split()) or "none"
    if tracking not in _MOUNTS:
        raise row.error("tracking", suggest(tracking, _MOUNTS))
    mount, azimut = _MOUNTS[tracking], row.number("azimut", -180, 180)
    angles = {
        "tilt": row.number("tilt_angle", 0, 90),
        "azimuth": None if azimut is None else azimut + 180,
    }
    chosen = {key: angles.pop(key) for key in MOUNT_ANGLES[mount]}
    unused |= {
        f"the {key} of a tracker": None for key in angles if angles[key] is not None
    }
    mounted = {} if mount == "fixed" else {"mount": mount}
    return {"kwp": kwp, **mounted, **chosen, **PV_COSTS} if kwp else None


def _battery(row: MemberRow) -> dict[str, Any] | None:
    kw, kwh = (row.number(column, 0, 1e9) for column in list(_STORAGE)[:2])
    if kwh and kw is None:
        raise row.error("storage_power_kW", "Write the power, or 0 for no battery.")
    # The column holds the starting charge, although "dod" means depth of discharge.
    soc_start = row.number("storage_dod", 0, 1)
    keys = {"kwh": kwh, "kw": kw, "soc_start": soc_start, **BATTERY_COSTS}
    return keys if kw and kwh else None


def _title(sheet: Sheet) -> str | None:
    name = sheet.name.strip().lower().replace(" ", "_")
    return next((title for title in _SHEETS if title.lower() == name), None)


def _header(sheet: Sheet) -> int | None:
    """Return the index of the last of the top five rows that has `member_id`."""
    tops = enumerate(sheet.head[:5])
    return max(
        (at for at, row in tops if "member_id" in map(str.lower, row)), default=None
    )
