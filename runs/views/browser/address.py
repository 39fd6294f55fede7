"""A view of the page as text, which the browser keeps after the # of its address."""

import json
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import parse_qsl, quote, urlencode

from pydantic import BaseModel, Field, Json, ValidationError

from commonwatt.config.errors import InputError
from commonwatt.runs.views.browser.recent import DAYS_KEPT


class Display(BaseModel, validate_assignment=True):
    """The choices that change what is shown, but not the run."""

    member: str | None = None
    colour: str = "energy"
    days: Annotated[int, Field(ge=1, le=DAYS_KEPT)] = 2
    account: bool = False  # whether the community's account is open
    of_fork: bool = False  # whether the details are the fork's


class Bookmark(Display):
    """All that it takes to bring a view back. The default is the opening view."""

    time: datetime | None = None
    year: int = 1
    settings: Json[dict[str, Any]] | None = None
    fork_time: datetime | None = None  # of the last interval that the two runs share
    fork_year: int = 1
    fork: Json[dict[str, Any]] | None = None


def written(fields: dict[str, Any]) -> str:
    """Return those of a `Bookmark`'s fields that are not at their defaults, as text."""
    stated = {
        key: _as_text(value)
        for key, value in fields.items()
        if value and value != Bookmark.model_fields[key].default
    }
    return urlencode(stated, safe=":,", quote_via=quote)


def read(address: str) -> Bookmark:
    try:
        return Bookmark.model_validate(dict(parse_qsl(address)))
    except ValidationError as error:
        raise InputError(
            f'The part "{error.errors()[0]["loc"][0]}" of the address cannot be read',
            "Check that the address was copied whole.",
        ) from None


def _as_text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="minutes")
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
