"""The tables of a file that `pandapower.to_json` wrote, read as plain data.

pandapower's own loader imports and calls whatever classes a file names, and a
scenario never runs code. So it is not used, and pandapower need not be installed.
"""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any, NoReturn

from commonwatt.config.errors import InputError

MOST_BYTES = 50_000_000


class NetElement:
    """One element of the net."""

    def __init__(self, table: str, index: int, cells: dict[str, Any]) -> None:
        self.table, self.index, self.cells = table, index, cells

    @property
    def in_service(self) -> bool:
        return bool(self.cells.get("in_service", True))

    def number(self, column: str, default: float | None = None) -> float:
        value = self.cells.get(column)
        value = default if value is None else value
        if not isinstance(value, int | float) or not abs(value) < 1e15:
            self.refuse(f"has no number for {column}", "Give it one.")
        return float(value)

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) <= 0:
            self.refuse(f"has {column} = {value:g}", "Give a number above 0.")
        return value

    def need_none(self, *columns: str) -> None:
        """Raise an error if any of these unsupported columns is set."""
        for column in columns:
            if self.cells.get(column):
                self.refuse(
                    f"has {column} = {self.cells[column]}, which cannot be represented",
                    "Clear it in pandapower, and save the net again.",
                )

    def refuse(self, problem: str, remedy: str) -> NoReturn:
        name = f' ("{self.cells["name"]}")' if self.cells.get("name") else ""
        raise InputError(problem, remedy, place=f"{self.table} {self.index}{name}")


def read_tables(path: Path) -> tuple[dict[str, list[NetElement]], float]:
    """Return the rows of each table that has any, and the frequency in Hz."""
    try:
        if path.stat().st_size > MOST_BYTES:
            remedy = "Save only the feeder, without results."
            raise InputError(f"has over {MOST_BYTES // 10**6} MB", remedy)
        saved = json.loads(path.read_bytes())
        if saved["_class"] != "pandapowerNet":
            raise ValueError(saved["_class"])
        net = saved["_object"]
        net = json.loads(net) if isinstance(net, str) else net
        tables = {
            name: _rows(name, json.loads(part["_object"]))
            for name, part in net.items()
            if isinstance(part, dict)
            and part.get("_class") in ("DataFrame", "GeoDataFrame")
            and not name.startswith(("res_", "_"))
            and not name.endswith("_geodata")
        }
        frequency_hz = float(net["f_hz"])
        if not (math.isfinite(frequency_hz) and frequency_hz > 0):
            raise ValueError(frequency_hz)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Name a file.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        remedy = 'Save one with pandapower.to_json(net, "net.json").'
        raise InputError("is not a pandapower net in JSON", remedy) from None
    return {name: rows for name, rows in tables.items() if rows}, frequency_hz


def names_of(rows: list[NetElement], taken: set[str]) -> dict[int, str]:
    """Return each row's own name if it is unique, or else a name such as "bus 7"."""
    own = {row.index: row.cells.get("name") for row in rows}
    given = {i: "" if name is None else str(name).strip() for i, name in own.items()}
    numbered = {row.index: f"{row.table} {row.index}" for row in rows}
    counts = Counter([*given.values(), *numbered.values(), *taken])
    return {
        index: name
        if name and name.isprintable() and counts[name] == 1
        else numbered[index]
        for index, name in given.items()
    }


def _rows(table: str, frame: dict[str, Any]) -> list[NetElement]:
    return [
        NetElement(table, index, dict(zip(frame["columns"], cells, strict=True)))
        for index, cells in zip(frame["index"], frame["data"], strict=True)
    ]
