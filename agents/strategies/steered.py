"""Members whose offers are decided outside the model, one interval at a time."""

from dataclasses import replace

import numpy as np

from commonwatt.agents.strategies.base import Strategy, with_margin
from commonwatt.environment.sharing.offers import Offers
from commonwatt.environment.sharing.venue import Venue


class Steered(Strategy):
    reacts = True

    def __init__(self, venue: Venue) -> None:
        super().__init__(venue)
        self.actions = np.zeros((2, len(venue.names)))  # margins, then shares

    def offer(self, outlook: Offers) -> Offers:
        margin, share = self.actions
        return replace(
            with_margin(outlook, margin),
            surplus_kwh=outlook.surplus_kwh * share,
            deficit_kwh=outlook.deficit_kwh * share,
        )
