"""Calendar arithmetic that both the schema and the clock need."""

from datetime import datetime


def years_later(moment: datetime, years: int) -> datetime:
    """Return the same local time `years` later. 29 February may become 1 March."""
    try:
        return moment.replace(year=moment.year + years)
    except ValueError:
        return moment.replace(year=moment.year + years, month=3, day=1)


def intervals_in_years(start: datetime, years: int, step_minutes: int) -> int:
    """Return how many intervals start within `years` of `start`, which has a zone."""
    seconds = round(years_later(start, years).timestamp() - start.timestamp())
    return -(-seconds // (60 * step_minutes))
