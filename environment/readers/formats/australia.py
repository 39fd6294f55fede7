"""Australia: NEM12, the market operator's format for interval meters."""

import re
from dataclasses import replace

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.formats.plain import units_in_rows
from commonwatt.environment.readers.layout import Layout, Role, ValueColumn
from commonwatt.environment.readers.limits import check_size
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.time_columns import time_in
from commonwatt.environment.readers.units import energy_unit_in

# The market keeps Queensland's clock, which has no summer time, in every state.
_MARKET_TIME = ("Australia/Brisbane",)
# The letters are named from the grid's side: E leaves the grid, and B enters it.
_ROLES: dict[str, Role] = {"E": "import", "B": "export"}
_AGAIN = "Download it again, and use it as it comes."


def nem12(sheet: Sheet) -> list[Layout]:
    """Read each meter's channels, adding those of one direction, such as E1 and E2."""
    records = [row[0] for row in sheet.head if row and row[0]][:20]
    if "200 300" not in " ".join(records) or max(map(len, sheet.head)) < 26:
        return []
    from nemreader.nem_reader import parse_nem12_rows

    check_size(len(sheet.cells), "rows")
    try:
        meters = parse_nem12_rows(_records(sheet)).readings
    except InputError:
        raise
    except (ValueError, AttributeError, ZeroDivisionError) as error:
        place = "".join(re.findall(r"line \d+", str(error)))
        raise InputError("is not valid NEM12", _AGAIN, place=place) from None
    layouts = []
    for meter, channels in meters.items():
        code = meter if len(meters) > 1 else ""
        for suffix, readings in channels.items():
            if not readings or not energy_unit_in(readings[0].uom):
                continue  # This is reactive energy, or a voltage.
            rows = [
                [
                    f"{r.t_start:%Y-%m-%d %H:%M}",
                    ""
                    if r.read_value is None or r.quality_method == "N"
                    else str(r.read_value),
                    r.uom.lower(),
                ]
                for r in readings
            ]
            names, role = ["start", suffix, "unit"], _ROLES.get(suffix[:1].upper())
            table = Sheet.of_rows(
                sheet.path,
                [names, *rows],
                line_word=f"channel {suffix}, reading",
                numeric=frozenset([1]),
                headed=True,
            ).below(0, names)
            lengths_s = np.array(
                [(r.t_end - r.t_start).total_seconds() for r in readings], np.int64
            )
            name = f"{code} {suffix}".strip()
            column = ValueColumn(
                name,
                1,
                role,
                units_in_rows(table, [1])[0],
                f"{code} {role or suffix}".strip(),
                name,
                spare=not role,
                meter=code,
            )
            time = replace(time_in(table, 0), lengths_s=lengths_s)
            layouts.append(Layout("nem12", table, time, [column], _MARKET_TIME))
    return layouts


def _records(sheet: Sheet) -> list[list[str]]:
    """Return the rows, after checking that each day has as many values as it should.

    The library would pass over a short day, and cut a long one short.
    """
    rows, count = sheet.rows(), 0
    for line, row in zip(sheet.lines, rows, strict=False):
        if row[:1] == ["200"] and len(row) > 8 and row[8].isdigit():
            count = 1440 // max(int(row[8]), 1)
        elif row[:1] == ["300"]:
            quality = next(
                (c for c, cell in enumerate(row) if re.fullmatch(r"[A-Z]\d*", cell)), 0
            )
            if quality != count + 2:
                problem = f"does not have the {count} values of a day in its channel"
                raise InputError(problem, _AGAIN, place=f"{sheet.line_word} {line}")
            # The times of the last update are not needed, and spreadsheets garble them.
            row[2:quality] = [cell.replace(",", ".") for cell in row[2:quality]]
            row[quality + 1 :] = [""] * 4
    return [row if row and row[0].isdigit() else [] for row in rows]
