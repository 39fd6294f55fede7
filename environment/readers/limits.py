"""How large a file may be. Ten years of one-minute data are 5.3 million rows."""

from commonwatt.config.errors import InputError

MOST = {
    "bytes": 500_000_000,
    "unpacked bytes": 500_000_000,
    "rows": 6_000_000,
    "cells": 60_000_000,
    "XML or JSON values": 25_000_000,
    "files": 10_000,
}


def check_size(count: int, of: str) -> None:
    if count > MOST[of]:
        raise InputError(
            f"has {count:,} {of}, and the limit is {MOST[of]:,}",
            "Keep only the period and the columns that the scenario needs.",
        )
