"""Letting go of what a run's results do not need."""

from typing import TYPE_CHECKING

import mesa

from commonwatt.config import limits

if TYPE_CHECKING:
    from commonwatt.runs.model import Community


def keep_little(model: "Community", *, flows: bool = True) -> None:
    """Before the first step of a model that nobody watches: memory flat in years."""
    inputs = model.inputs
    if not flows:
        model.flows = None
    model.datacollector.until = inputs.clock.first_year_intervals
    cells_a_year = 12 * len(inputs.participants.members)
    model.ledger.years_a_book = max(limits.BOOK_CELLS // cells_a_year, 1)


def dispose(model: mesa.Model) -> None:
    """Mesa 3.3 keeps every model alive to number its agents: leave it an empty one."""
    vars(model).clear()
