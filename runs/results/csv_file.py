"""Tables as CSV, unrounded, with users' text kept as text."""

from pathlib import Path

import pandas as pd


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = {
        # A spreadsheet would run a name such as "=1+1" as a formula.
        name: table[name].str.replace(r"^(?=\s*[=+\-@])", "'", regex=True)
        for name in table
        if pd.api.types.infer_dtype(table[name]) == "string"
    }
    table.assign(**texts).to_csv(path, index=False, lineterminator="\n")
