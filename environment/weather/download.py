"""Weather from PVGIS, fetched through pvlib and kept in the user's cache."""

import hashlib
import json
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from commonwatt.config.errors import InputError
from commonwatt.config.new_files import require_new, write_new
from commonwatt.environment.weather import rows
from commonwatt.environment.weather.pvgis import read_pvgis_json

_BY_HAND = "download the file from the PVGIS website and name it as site.weather."


def save_pvgis(
    latitude: float,
    longitude: float,
    *,
    years: str | None,
    file: Path | None,
    timeout_s: float,
) -> Path:
    """Write a typical year, or the hours of `years` ("2005-2023"), to a new file."""
    rows.number(latitude, rows.LATITUDE, "LATITUDE")
    rows.number(longitude, rows.LONGITUDE, "LONGITUDE")
    if not 0 < timeout_s <= 3600:
        problem = f"must be above 0 and at most 3600, but is {timeout_s:g}"
        raise InputError(problem, "Give it in seconds.", place="--timeout")
    span = None if years is None else _span(years)
    period = "-".join(map(str, dict.fromkeys(span))) if span else "tmy"
    name = f"pvgis_{latitude:.3f}_{longitude:.3f}_{period}.json"
    file = file or Path()
    file = file / name if file.is_dir() else file
    require_new(file)

    from pvlib.iotools import pvgis

    url = (os.environ.get("COMMONWATT_PVGIS_URL") or pvgis.URL).rstrip("/") + "/"
    cache = user_cache_path("commonwatt", appauthor=False) / "pvgis"
    cached = cache / hashlib.sha256(url.encode()).hexdigest()[:8] / name
    if not (text := _recall(cached)):
        text = _fetch(url, round(latitude, 3), round(longitude, 3), span, timeout_s)
        _keep(cached, text)
    write_new(file, text.encode())
    return file


def _span(years: str) -> tuple[int, int]:
    if written := re.fullmatch(r"(\d{4})(?:-(\d{4}))?", years.strip()):
        first, last = int(written[1]), int(written[2] or written[1])
        if first <= last:
            return first, last
    remedy = "Write one year, or the first and the last, as in 2005-2023."
    raise InputError(f'is "{years}"', remedy, place="--years")


def _fetch(
    url: str,
    latitude: float,
    longitude: float,
    span: tuple[int, int] | None,
    timeout_s: float,
) -> str:
    from pvlib.iotools import get_pvgis_hourly, get_pvgis_tmy

    keys = {"url": url, "timeout": timeout_s, "map_variables": False}
    try:
        if span:
            # The components on level ground can be converted to any plane.
            hours, meta = get_pvgis_hourly(
                latitude, longitude, *span, surface_tilt=0, components=True, **keys
            )
        else:
            hours, meta = get_pvgis_tmy(latitude, longitude, coerce_year=None, **keys)
        text = _as_served(hours, meta, typical=not span)
        read_pvgis_json(text, True)
    except InputError as error:
        problem = f"sent weather that {error.problem}"
        raise InputError(problem, f"Try later, or {_BY_HAND}", place="PVGIS") from None
    # The errors of the requests library are OSErrors.
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(*_explain(error, url, timeout_s), place="PVGIS") from None
    return text


def _as_served(hours: Any, meta: dict[str, Any], *, typical: bool) -> str:
    """Rebuild PVGIS's JSON reply from the table that pvlib returns."""
    key, time = ("tmy_hourly", "time(UTC)") if typical else ("hourly", "time")
    hours.insert(0, time, hours.index.strftime("%Y%m%d:%H%M"))
    outputs = {key: hours.to_dict("records")}
    return json.dumps({"inputs": meta["inputs"], "outputs": outputs})


def _explain(error: Exception, url: str, timeout_s: float) -> tuple[str, str]:
    from requests import HTTPError, Timeout

    if isinstance(error, HTTPError) and error.response is None:
        # pvlib raises PVGIS's own message, as for a place in the sea, with no reply.
        said = "".join(filter(str.isprintable, str(error)))[:300].rstrip(". ")
        return (
            f'refused the request: "{said}"',
            "Give the latitude first, with south and west negative, of a place on "
            "land, and years that PVGIS has.",
        )
    if isinstance(error, HTTPError) and error.response is not None:
        status = error.response.status_code
        state = "is busy" if status in (429, 529) else "failed"
        return f"{state} (HTTP {status})", f"Try later, or {_BY_HAND}"
    # A reply that stalls halfway is not raised as a Timeout.
    if isinstance(error, Timeout) or "timed out" in str(error):
        return f"did not answer within {timeout_s:g} s", "Try a longer --timeout."
    if isinstance(error, OSError) and not isinstance(error, ValueError):
        return (
            f"cannot be reached at {url}",
            "Check the connection. Offline, give site.weather a file that you have, "
            "or use site.climate.",
        )
    return f"gave no weather at {url}", f"Check the address, or {_BY_HAND}"


def _recall(cached: Path) -> str | None:
    try:
        text = cached.read_text(encoding="utf-8")
        json.loads(text)
    except (OSError, ValueError):
        return None
    return text


def _keep(cached: Path, text: str) -> None:
    # A cache that cannot be written costs only another download.
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as folder:
            draft = Path(folder, cached.name)
            draft.write_text(text, encoding="utf-8")
            draft.replace(cached)
