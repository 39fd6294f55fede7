"""Bills as a table, line by line, the way an invoice prints them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.billing.lines import Line, to_cents, total


class _Row(NamedTuple):
    line: str
    quantity: Array
    unit: str
    vat_rate: float
    amount: Array
    invoiced: Array
    over_cap: Array | float = 0.0


def itemise(lines: Sequence[Line], months: Integers, members: Integers) -> pd.DataFrame:
    """Return the bills of some `months` and `members`, given as positions, as a table.

    `amount` is exact. `invoiced` rounds each line to the cent, and takes VAT on the
    rounded lines. Each bill ends with its VAT by rate and its total.
    """
    rows = _rows(lines, np.ix_(months, members))

    def cells(field: str) -> np.ndarray:
        shape = (len(months), len(members))
        parts = [np.broadcast_to(getattr(row, field), shape) for row in rows]
        return np.stack(parts, axis=-1).ravel()

    quantity, amount = cells("quantity"), cells("amount")
    table = pd.DataFrame(
        {
            "month": np.repeat(months, len(members) * len(rows)),
            "member": np.tile(np.repeat(members, len(rows)), len(months)),
            "line": cells("line"),
            "quantity": quantity,
            "unit": cells("unit"),
            "rate": fraction(
                amount * np.sign(quantity), of=np.abs(quantity), otherwise=np.nan
            ),
            "vat_rate": cells("vat_rate"),
            "amount": amount + 0.0,
            "invoiced": cells("invoiced"),
            "over_cap": cells("over_cap"),
        }
    )
    # A line with nothing on it is left off; the total, with no quantity, always stays.
    return table[~((abs(quantity) < 1e-9) & (abs(amount) < 1e-9))]


def _rows(lines: Sequence[Line], which: tuple[np.ndarray, ...]) -> list[_Row]:
    rows = [
        _Row(
            line.name,
            line.quantity[which],
            line.unit,
            line.vat,
            line.amount[which],
            _invoiced(line)[which],
            0.0 if line.over_cap is None else line.over_cap[which],
        )
        for line in lines
    ]
    kinds = [(line.vat, line.name if line.invoiced_apart else "") for line in lines]
    for rate, apart in sorted({kind for kind in kinds if kind[0]}):
        taxed = [
            row for row, kind in zip(rows, kinds, strict=False) if kind == (rate, apart)
        ]
        base = np.sum([row.amount for row in taxed], axis=0)
        invoiced = to_cents(np.sum([row.invoiced for row in taxed], axis=0) * rate)
        name = f"VAT {100 * rate:g}%" + f" on {apart}" * bool(apart)
        rows.append(_Row(name, base, "", np.nan, base * rate, invoiced))
    invoiced = to_cents(np.sum([row.invoiced for row in rows], axis=0))
    no_quantity = np.full_like(invoiced, np.nan)
    return [
        *rows,
        _Row("total", no_quantity, "", np.nan, total(lines)[which], invoiced),
    ]


def _invoiced(line: Line) -> Array:
    if line.tax is None:
        return to_cents(line.amount)
    return to_cents(line.tax.on([to_cents(amount) for amount in line.tax.base]))
