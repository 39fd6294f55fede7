"""Compare `uniform_auction` and `pay_as_bid` with ASSUME's, on books without ties.

    python3 -m venv peer && peer/bin/pip install assume-framework==0.6.0
    python benchmarks/peer_auctions.py peer/bin/python

ASSUME runs in a process of its own. Its prices follow the asks, and ours the bids too.
So each book is also cleared in a mirror, with sides swapped and prices negated:

- Its uniform price is the last accepted ask, and in the mirror the last accepted bid.
  Ours should be their mean.
- Its pay-as-bid pays sellers their asks, so in the mirror takers pay their bids. It
  keeps no total for the other side: a giver's receipts are what the takers' payments
  rise by when it joins the cheaper givers.

The first small books are kept, with ASSUME's answers, for the tests.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

# A member's kWh is above 0 for a surplus, and its money is above 0 when it is paid.
Book = list[tuple[float, float]]  # kWh, limit price
Answer = dict[str, dict[str, list[float]]]  # by rule: each member's "kwh" and "money"

BOOKS, KEPT_BOOKS = 2000, 40
KEPT = Path(__file__).parents[1] / "tests/environment/market/peer_auctions.jsonl"
TOLERANCE = 1e-9
_HEAD = """
time = { start = 2026-06-01T12:00:00, zone = "UTC", steps = 1 }
tariff = { buy = 1, sell = -1 }
"""


def random_book(seed: int) -> Book:
    """Whole kWh in every other book, so that the curves often cross at a corner."""
    rng = random.Random(seed)
    members = rng.randint(2, 8 if seed < BOOKS / 2 else 60)
    prices = rng.sample(range(-50, 400), members)
    parts = 100 if seed % 2 else 1
    sides = [1, -1, *rng.choices([1, -1], k=members - 2)]
    return [
        (side * rng.randint(1, 5 * parts) / parts, price / 1000)
        for side, price in zip(sides, prices, strict=True)
    ]


def our_answer(book: Book, folder: Path) -> Answer:
    import commonwatt

    file = folder / "book.toml"
    file.write_text(_HEAD)
    homes = [
        {
            "name": f"home {number}",
            "load": {"kwh": max(-kwh, 0)},
            "pv": {"kwh": max(kwh, 0)},
            "tariff": {"sell" if kwh > 0 else "buy": price},
        }
        for number, (kwh, price) in enumerate(book)
    ]
    answer = {}
    for rule in ("uniform_auction", "pay_as_bid"):
        changes = {"household": homes, "sharing.rule": rule}
        members = commonwatt.run(commonwatt.load(file, changes=changes)).members
        to_grid_kwh = members["grid_export_kwh"] - members["grid_import_kwh"]
        answer[rule] = {
            "kwh": list(members["shared_out_kwh"] - members["shared_in_kwh"]),
            "money": list(-members["bill"] - to_grid_kwh * [p for _, p in book]),
        }
    return answer


def peer_answer(book: Book) -> Answer:
    from assume.markets.clearing_algorithms.simple import PayAsBidRole, PayAsClearRole

    def paid_by_takers(highest_ask: float) -> list[float]:
        """With only the givers who ask no more than that."""
        part = [(kwh * (kwh < 0 or p <= highest_ask), p) for kwh, p in book]
        _, money = _clear(PayAsBidRole, _mirrored(part))
        return [-m * (kwh < 0) for m, (kwh, _) in zip(money, book, strict=True)]

    uniform_kwh, at_last_ask = _clear(PayAsClearRole, book)
    _, at_last_bid = _clear(PayAsClearRole, _mirrored(book))
    midway = [(a + b) / 2 for a, b in zip(at_last_ask, at_last_bid, strict=True)]

    as_bid_kwh, _ = _clear(PayAsBidRole, book)
    as_bid, so_far = [-paid for paid in paid_by_takers(float("inf"))], 0.0
    for ask, giver in sorted((p, n) for n, (kwh, p) in enumerate(book) if kwh > 0):
        as_bid[giver] = sum(paid_by_takers(ask)) - so_far
        so_far += as_bid[giver]
    return {
        "uniform_auction": {"kwh": uniform_kwh, "money": midway},
        "pay_as_bid": {"kwh": as_bid_kwh, "money": as_bid},
    }


def _mirrored(book: Book) -> Book:
    """Both signs change, so a member's money keeps its own."""
    return [(-kwh, -price) for kwh, price in book]


def _clear(role: Any, book: Book) -> tuple[list[float], list[float]]:
    from assume.common.market_objects import MarketConfig, MarketProduct
    from dateutil import rrule

    start, hour = datetime(2026, 6, 1, 12), timedelta(hours=1)
    config = MarketConfig(
        opening_hours=rrule.rrule(rrule.HOURLY, dtstart=start, until=start + hour),
        market_products=[MarketProduct(hour, 1, timedelta())],
    )
    product = {"start_time": start, "end_time": start + hour, "only_hours": None}
    orders = [
        {**product, "member": member, "volume": kwh, "price": price}
        for member, (kwh, price) in enumerate(book)
    ]
    accepted, *_ = role(config).clear(orders, [tuple(product.values())])
    kwh, money = [0.0] * len(book), [0.0] * len(book)
    for order in accepted:  # an order that is filled in parts comes once for each
        kwh[order["member"]] += order["accepted_volume"]
        money[order["member"]] += order["accepted_volume"] * order.get(
            "accepted_price", 0
        )
    return kwh, money


def compare(peer_python: Path) -> bool:
    books = [random_book(seed) for seed in range(BOOKS)]
    with tempfile.TemporaryDirectory() as folder:  # ASSUME writes a log where it runs
        command = [peer_python.absolute(), Path(__file__).absolute()]
        output = subprocess.check_output(command, cwd=folder)
        theirs = json.loads(output, parse_float=lambda text: round(float(text), 12) + 0)
        ours = [our_answer(book, Path(folder)) for book in books]

    gaps: Counter[tuple[str, str]] = Counter()
    for our, their in zip(ours, theirs, strict=True):
        for rule, columns in their.items():
            for column, values in columns.items():
                pairs = zip(our[rule][column], values, strict=True)
                gap = max(abs(a - b) for a, b in pairs)
                gaps[rule, column] = max(gaps[rule, column], gap)
    crossed = sum(any(their["uniform_auction"]["kwh"]) for their in theirs)
    print(f"{BOOKS} books, {sum(map(len, books))} offers; {crossed} books cross")
    for (rule, column), gap in gaps.items():
        print(f"{rule}, a member's {column}: differs by at most {gap:.1e}")

    kept = zip(books[:KEPT_BOOKS], theirs, strict=False)
    KEPT.write_text("".join(f"{json.dumps({'book': b, 'peer': a})}\n" for b, a in kept))
    return max(gaps.values()) < TOLERANCE


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "python",
        type=Path,
        nargs="?",
        help="one that has ASSUME; without it, this one prints ASSUME's answers",
    )
    if peer_python := parser.parse_args().python:
        sys.exit(0 if compare(peer_python) else "The two disagree.")
    print(json.dumps([peer_answer(random_book(seed)) for seed in range(BOOKS)]))


if __name__ == "__main__":
    main()
