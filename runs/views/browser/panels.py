"""What the page shows of one interval, in words and figures ready to be laid out."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from commonwatt.runs.results.so_far import SoFar
from commonwatt.runs.views.browser import readings, statement
from commonwatt.runs.views.browser.address import Display
from commonwatt.runs.views.browser.charts import Charts
from commonwatt.runs.views.browser.colouring import (
    ENERGY,
    Colouring,
    colourings,
    values_of,
)
from commonwatt.runs.views.browser.feeder import FeederPicture
from commonwatt.runs.views.browser.matrix import matrix, partners
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.standing import Standing, standings
from commonwatt.runs.views.browser.tiles import tiles
from commonwatt.runs.views.report.account import income_and_outgoings
from commonwatt.runs.views.report.blocks import Subject
from commonwatt.runs.views.report.wording import energy, fixed, price

MOST_TRADES = 40
_MOST_PARTNERS = 4


class Panels:
    """The views of one run, as it stands after its last step."""

    def __init__(
        self, playback: Playback, picture: FeederPicture, display: Display
    ) -> None:
        self.playback, self._picture, self._display = playback, picture, display
        self.model = model = playback.model
        self.so_far = SoFar(model.inputs, model.ledger)
        self.charts = Charts(playback, display.days, display.member)
        self._standings = standings(model)
        self._every_trade = readings.trades(model)
        self._trades = readings.community_trades(model, self._every_trade)

    def overview(self, colours: Colouring | None) -> dict[str, Any]:
        """Return the totals, and the feeder with its key."""
        model, picture, display = self.model, self._picture, self._display
        return {
            "tiles": tiles(model, self.so_far, self._standings),
            "feeder": picture.draw(
                self._trades, display.member, self._standings, colours
            ),
            "key": picture.key(self._standings, colours),
            "pv": readings.built_pv(self._standings),
        }

    def details(self) -> dict[str, Any]:
        """Return the trades, the picked member, charts, the matrix and the account."""
        playback, picked, listed = self.playback, self._display.member, self._trades
        if picked:
            every = self._every_trade
            listed = every[(every["giver"] == picked) | (every["taker"] == picked)]
        return {
            "trades": trade_rows(listed),
            "more_trades": max(len(listed) - MOST_TRADES, 0),
            "member": self._member(picked) if picked else None,
            "charts": self.charts.of_community(self.so_far.members),
            "matrix": matrix(playback.exchange, playback.inputs.participants, picked),
            "account": self._account() if self._display.account else None,
        }

    def _member(self, name: str) -> dict[str, Any]:
        model, standing = self.model, self._standings.get(name, Standing())
        about = statement.about(model, name, self._picture.kinds[name], standing)
        member = {
            "name": name,
            "about": " · ".join(about),
            "partners": partners(self.playback.exchange, name, _MOST_PARTNERS),
        }
        if name not in self._standings:  # the grid, or a battery that has no bill
            return member
        own = statement.statement(model, name, self.so_far, standing)
        return member | own | {"chart": self.charts.of_member()}

    def _account(self) -> list[dict[str, Any]]:
        # The equipment's costs need the whole results, so this is done only on request.
        subject = Subject(self.model.results(), {}, "")
        return [statement.as_data(table) for table in income_and_outgoings(subject)]


def overviews(runs: Sequence[Panels], attribute: str) -> list[dict[str, Any]]:
    """Return each run's `overview`, coloured by `attribute` on one scale."""
    if attribute == ENERGY:
        return [run.overview(None) for run in runs]
    values = [values_of(run.model, attribute, run.so_far.members) for run in runs]
    seen = (
        name for run in runs for name in run.playback.behaviour.strategies(run.model)
    )
    colours = colourings(attribute, values, list(dict.fromkeys(seen)))
    return [run.overview(own) for run, own in zip(runs, colours, strict=True)]


def trade_rows(trades: pd.DataFrame) -> list[dict[str, str]]:
    """Return the first `MOST_TRADES` trades as text."""
    return [
        {
            "giver": row.giver,
            "taker": row.taker,
            "flow": row.flow,
            "kwh": energy(row.kwh),
            "price": price(row.price_per_kwh),
        }
        for row in trades.head(MOST_TRADES).itertuples()
    ]


def differences(original: Panels, fork: Panels) -> dict[str, Any]:
    """Return what the fork has changed so far: for each member, and in charts."""

    def row(name: str, before: Any, after: Any) -> dict[str, Any]:
        bill, saving = (after[key] - before[key] for key in ("bill", "saving"))
        figures = [fixed(before["bill"], 2), fixed(after["bill"], 2)]
        figures += ["+" * (round(own, 2) > 0) + fixed(own, 2) for own in (bill, saving)]
        is_same = not round(bill, 2)
        effect = "" if is_same else "cost" if bill > 0 else "gain"
        return {"name": name, "figures": figures, "effect": effect}

    before, after = (own.so_far.members.to_dict("index") for own in (original, fork))
    return {
        "community": row(
            "The community", original.so_far.community, fork.so_far.community
        ),
        "members": [row(name, before[name], after[name]) for name in before],
        "comparisons": original.charts.beside(fork.charts),
    }
