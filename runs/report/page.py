"""The page itself."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from commonwatt.runs.results.results import Results


def report_html(results: "Results | Mapping[str, Results]") -> str:
    variants = results if isinstance(results, Mapping) else {"": results}
    return "<!doctype html>" + "".join(v.members.to_html() for v in variants.values())
