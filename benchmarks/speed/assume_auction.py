"""ASSUME: a pay-as-clear auction for each hour, on books that are already made."""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.simple import PayAsClearRole
from dateutil import rrule

from .job import report


def main(folder: Path) -> None:
    offered, limits = (
        np.load(folder / f"{n}.npy").tolist() for n in ("offer", "limit")
    )
    start, hour = datetime(2026, 1, 1), timedelta(hours=1)
    role = PayAsClearRole(
        MarketConfig(
            opening_hours=rrule.rrule(rrule.HOURLY, dtstart=start, until=start + hour),
            market_products=[MarketProduct(hour, 1, timedelta())],
        )
    )
    product = {"start_time": start, "end_time": start + hour, "only_hours": None}

    def work() -> dict[str, list[float]]:
        sold_kwh = [0.0] * len(offered[0])
        for volumes, prices in zip(offered, limits, strict=True):
            orders = [
                {**product, "home": home, "volume": kwh, "price": price}
                for home, (kwh, price) in enumerate(zip(volumes, prices, strict=True))
                if kwh
            ]
            accepted, *_ = role.clear(orders, [tuple(product.values())])
            for order in accepted:
                sold_kwh[order["home"]] += max(order["accepted_volume"], 0)
        return {"traded_kwh": sold_kwh}

    report(work)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
