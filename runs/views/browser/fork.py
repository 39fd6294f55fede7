"""A second run that parts from the watched one, and is kept level with it."""

from typing import Self

from commonwatt.config.errors import InputError
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.settings import Terms, changes_of_terms

# Neither run gets further ahead than this, so that a pause soon finds them level.
_MOST_DAYS_AHEAD = 31


class Fork:
    """A copy of the run after `at` intervals, which goes on under other `terms`."""

    def __init__(self, at: int, terms: Terms, origin: Playback | None = None) -> None:
        self.at, self.terms = at, terms
        self.playback: Playback | None = None  # while the original is before `at`
        self._origin = origin  # the original as it was at `at`, which is never stepped

    def with_terms(self, terms: Terms) -> Self:
        """Return a fork from the same moment. Raise if the model refuses the terms."""
        fork = type(self)(self.at, terms, self._origin)
        if self._origin:
            fork.start()
        return fork

    def start(self) -> None:
        assert self._origin
        changes = changes_of_terms(self._origin.model.setup, self.terms)
        self.playback = self._origin.forked(dict(changes))

    def lags(self, original: Playback) -> bool:
        cleared = original.model.interval
        if self.playback:
            return self.playback.model.interval < cleared
        return cleared >= self.at

    def next_stop(self, original: Playback) -> int:
        """Return how far the original may go before the fork has to catch up."""
        if not self.playback:
            return self.at
        return original.model.interval + _MOST_DAYS_AHEAD * original.intervals_a_day

    def catch_up(self, original: Playback, seconds: float) -> None:
        self._origin = self._origin or original.forked({})
        if not self.playback:
            try:
                self.start()
            except InputError:  # the terms do not suit the original's new settings
                self.terms = Terms()
                raise
        assert self.playback
        self.playback.advance(original.model.interval, seconds)
