"""The members of a first scenario, each under a name of its own."""

from itertools import count
from typing import Any

from commonwatt.config.roster import AGGREGATOR, GRID
from commonwatt.runs.setup.toml_text import PLACEHOLDER, Section, printable

# Round figures of the size found in southern Europe, as in the study "street".
PV_COSTS = {"cost_per_kwp": 1100, "om_per_kwp": 12}
BATTERY_COSTS = {"cost_per_kwh": 450, "lifetime": 15}
_DEMAND_KWH_PER_KWP = 4000  # a kWp then yields about a third of its share of demand
_KINDS = ("household", "plant", "battery")


class Entries:
    def __init__(self) -> None:
        self._by_kind: dict[str, list[Section]] = {kind: [] for kind in _KINDS}
        self._taken = {GRID, AGGREGATOR}
        self._annual_kwh = 0.0

    @property
    def sections(self) -> list[Section]:
        return [section for kind in _KINDS for section in self._by_kind[kind]]

    def has(self, kind: str) -> bool:
        return bool(self._by_kind[kind])

    def add(
        self,
        kind: str,
        wanted: str,
        keys: dict[str, Any],
        *,
        notes: list[str] | None = None,
        remarks: dict[str, str] | None = None,
        annual_kwh: float = 0.0,
    ) -> str:
        """Returns the name that the entry gets."""
        base = printable(wanted).strip()[:60] or kind
        endings = ["", ".battery", *(f"-{n + 1}" for n in range(keys.get("count", 0)))]
        names = (base if number == 1 else f"{base} ({number})" for number in count(1))
        name = next(n for n in names if self._taken.isdisjoint(n + e for e in endings))
        self._taken.update(name + ending for ending in endings)
        self._annual_kwh += annual_kwh
        self._by_kind[kind].append(
            Section(f"[[{kind}]]", {"name": name} | keys, notes or [], remarks or {})
        )
        return name

    def add_shared_roof(self) -> None:
        """Something to appraise, where the files describe only things as they are."""
        kwp = max(1, round(self._annual_kwh / _DEMAND_KWH_PER_KWP))
        self.add(
            "plant",
            "shared roof",
            {"pv": {"kwp": kwp, **PV_COSTS, "degradation": 0.005}},
            notes=[
                "A plant to try, owned equally by the homes. Give tilt and azimuth if "
                "the roof is known; remove the entry to see things as they are."
            ],
            remarks={"pv": f"{PLACEHOLDER}: its size and its costs"},
        )
