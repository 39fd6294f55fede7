"""A paper's figures, as listed in a study's CSV file."""

import csv
import math
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    id: str
    variant: str  # a name or a pattern, which the study maps to its variants
    member: str
    quantity: str
    value: str  # as printed; empty for most orderings
    unit: str
    kind: str  # the file's `class`: exact, band, order or erratum
    tolerance: str  # in the row's unit, or a percentage of its value
    source: str
    note: str

    @property
    def paper(self) -> float:
        return float(self.value) if self.value else math.nan

    def admits(self, ours: float) -> bool:
        """Whether our figure is within the tolerance, and has the paper's sign."""
        if ours * self.paper < 0:
            return False
        allowed = float(self.tolerance.removesuffix("%"))
        if self.tolerance.endswith("%"):
            allowed *= abs(self.paper) / 100
        # Rounded, so that a tolerance of 0 forgives the last bits of a sum.
        return round(abs(ours - self.paper), 9) <= allowed


def read_rows(study: str) -> list[Row]:
    path = Path(__file__).with_name(f"{study}.csv")
    with path.open(encoding="utf-8", newline="") as file:
        return [Row(kind=cells.pop("class"), **cells) for cells in csv.DictReader(file)]
