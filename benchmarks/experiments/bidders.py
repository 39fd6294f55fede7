"""Efficiency and prices of four kinds of bidder, in a continuous double auction."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import commonwatt
from commonwatt.runs.views.figures.frame import (
    add_legend,
    dress,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS

from .estimates import cells, draw_curve, markdown

EQUILIBRIUM_PER_KWH = 0.20  # of every market in the study
ROUNDS = (1, 3, 10, 30, 100)  # the last is the study's own
LEARNING_PERIODS = 10  # left out of the tables
MARKETS = {
    "symmetric": "Symmetric",
    "flat_supply": "Flat supply",
    "excess_demand": "Excess demand",
    "excess_supply": "Excess supply",
}
STRATEGIES = {
    "truthful": ("Truthful", "muted"),
    "zero_intelligence": ("Zero intelligence", "surplus"),
    "zip": ("ZIP", "deficit"),
    "roth_erev": ("Roth-Erev", "storage"),
}


def measure(seed: int) -> pd.DataFrame:
    return pd.concat(
        _periods(market, strategy, rounds, seed)
        for market in MARKETS
        for strategy in STRATEGIES
        for rounds in (ROUNDS if market == "symmetric" else ROUNDS[-1:])
    )


def _periods(market: str, strategy: str, rounds: int, seed: int) -> pd.DataFrame:
    changes = {"seed": seed, "sharing.rounds": rounds}
    study = commonwatt.load("bidders", variant=f"{market}-{strategy}", changes=changes)
    periods = commonwatt.run(study).intervals
    price = periods["clearing_price"]
    # The reported deviation is from the reported equilibrium: move it to the known one.
    variance = (
        periods["price_deviation"] ** 2 - (price - periods["equilibrium_price"]) ** 2
    )
    deviation = np.sqrt(variance.clip(lower=0) + (price - EQUILIBRIUM_PER_KWH) ** 2)
    return pd.DataFrame(
        {
            "seed": seed,
            "Market": MARKETS[market],
            "Bidders": STRATEGIES[strategy][0],
            "Rounds": rounds,
            "period": periods.index + 1,
            "efficiency": 100 * periods["efficiency"],
            "price": price,
            "alpha": 100 * deviation / EQUILIBRIUM_PER_KWH,
        }
    )


def passages(runs: pd.DataFrame) -> dict[str, str]:
    late = runs[runs["period"] > LEARNING_PERIODS]
    full, by = late[late["Rounds"] == ROUNDS[-1]], ["Market", "Bidders"]
    markets = {
        "Efficiency, %": cells(full, "efficiency", by),
        "Mean price": cells(full, "price", by, digits=4),
        "Deviation, %": cells(full, "alpha", by),
    }
    symmetric = late[late["Market"] == MARKETS["symmetric"]]
    rounds = cells(symmetric, "efficiency", ["Rounds", "Bidders"])
    return {
        "markets": markdown(pd.DataFrame(markets)),
        "rounds": markdown(rounds.unstack()[runs["Bidders"].unique()]),
    }


def figure(runs: pd.DataFrame) -> Figure:
    drawn = new_figure("bidders", 4.4)
    panels = drawn.subplots(2, 2, sharex=True, sharey=True)
    full = runs[runs["Rounds"] == ROUNDS[-1]]
    for axes, market in zip(panels.flat, MARKETS.values(), strict=True):
        for name, colour in STRATEGIES.values():
            own = full[(full["Market"] == market) & (full["Bidders"] == name)]
            draw_curve(axes, own, "period", "price", label=name, colour=COLOURS[colour])
        axes.axhline(
            EQUILIBRIUM_PER_KWH,
            color=COLOURS["ink"],
            linewidth=0.8,
            linestyle="--",
            label="Equilibrium",
        )
        dress(axes, x="Trading period", y="Mean price per kWh")
        axes.set_title(market, **text_style())
        axes.set(ylim=(0.13, 0.27), xticks=[1, 5, 10, 15, 20])
        axes.label_outer()
    add_legend(drawn, panels[0, 0])
    return drawn
