"""Run an experiment over many seeds, and rewrite its page's tables and its figure."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from ..validation.page import DOCS, rewrite_page
from . import adoption, bidders, ev_peak, free_riders, herding, reputation

EXPERIMENTS = {
    "adoption": adoption,
    "bidders": bidders,
    "ev-peak": ev_peak,
    "free-riders": free_riders,
    "herding": herding,
    "reputation": reputation,
}
SEEDS = range(30)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.experiments", None, __doc__)
    parser.add_argument("experiment", choices=EXPERIMENTS)
    name = parser.parse_args().experiment

    experiment = EXPERIMENTS[name]
    with ProcessPoolExecutor() as pool:
        runs = pd.concat(pool.map(experiment.measure, SEEDS), ignore_index=True)
    passages = experiment.passages(runs)
    rewrite_page(name, passages)
    experiment.figure(runs).savefig(DOCS / "images" / f"{name}.svg")
    print(*passages.values(), sep="\n\n")


if __name__ == "__main__":
    main()
