"""The facts about a community that decide which parts of a law apply to it."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from commonwatt.config.regions import Place, possible_regions
from commonwatt.config.schema.conditions import Facts
from commonwatt.config.schema.members import MemberTable
from commonwatt.config.schema.tables import ScenarioTables

# Up to this load, a preset's usual contracted power is assumed to be enough.
USUAL_CONTRACT_UP_TO_KW = 10


class Size(NamedTuple):
    """The power of the generation behind one meter."""

    existing_kw: float
    new_kw: float


class InputFacts(NamedTuple):
    """What is known only when the weather, the loads and the PV have been read."""

    place: Place | None
    sizes: Mapping[str, Size]  # of the PV, by the member's name
    highest_load_kw: Mapping[str, float] = {}  # the highest hourly mean, by name


@dataclass(frozen=True)
class Situation:
    """A scenario's facts. Without `findings`, they rest on its own keys alone."""

    scenario: ScenarioTables
    findings: InputFacts | None = None

    @cached_property
    def community(self) -> Facts:
        scenario, site = self.scenario, self.scenario.site
        place = self.findings.place if self.findings else site.stated_place
        entries: list[MemberTable] = [*scenario.plant]
        plants_kw = sum(sum(self.size(e)) * len(e.names) for e in entries)
        if scenario.sharing.pool == "all":
            entries += [*scenario.household, *scenario.tertiary]
        return Facts(
            regions=possible_regions(site.region, scenario.time.zone, place),
            generation_kw=plants_kw,
            largest_plant_kw=max((sum(self.size(e)) for e in entries), default=0.0),
            fossil=any(_burns_fossil_fuel(entry, today=False) for entry in entries),
        )

    def is_changed_by(self, findings: InputFacts) -> bool:
        """Return whether the files have shown anything that the keys did not say."""
        scenario, found = self.scenario, Situation(self.scenario, findings)
        return found.community != self.community or any(
            found.size(entry) != self.size(entry)
            for entry in (*scenario.household, *scenario.tertiary, *scenario.plant)
        )

    def of_member(self, entry: MemberTable, *, shares: bool, today: bool) -> Facts:
        """Return the facts for one of a member's bills.

        The plants count if the member `shares` their energy, and its own new PV counts
        unless the bill is `today`'s.
        """
        size, community = self.size(entry), self.community
        own_kw = size.existing_kw if today else sum(size)
        load = getattr(entry, "load", None)
        own_fossil = _burns_fossil_fuel(entry, today=today)
        return Facts(
            regions=community.regions,
            generation_kw=max(own_kw, community.generation_kw * shares),
            largest_plant_kw=community.largest_plant_kw * shares,
            own_kw=own_kw,
            fossil=own_fossil or (shares and community.fossil),
            own_fossil=own_fossil,
            residents=(load and load.residents) or 0,
            legal_form=getattr(entry, "legal_form", None),
        )

    def contract_needed_kw(self, entry: MemberTable) -> float | None:
        """Return the contracted kW for a load too large for a home's contract, or None.

        An entry's members share one tariff, so their median load decides.
        """
        loads_kw = self.findings.highest_load_kw if self.findings else {}
        load_kw = statistics.median(loads_kw.get(name, 0.0) for name in entry.names)
        whole_kw = math.ceil(round(load_kw, 6))
        return float(whole_kw) if whole_kw > USUAL_CONTRACT_UP_TO_KW else None

    def size(self, entry: MemberTable) -> Size:
        """Return the size of the entry's largest member, since all share a tariff."""
        existing_kw = new_kw = 0.0
        sources = [
            (a.generation_kw(n), a.existing) for n, a in entry.all_assets.items()
        ]
        if self.findings and entry.kind != "battery":
            pv_sizes = (self.findings.sizes[name] for name in entry.names)
            existing_kw, new_kw = max(pv_sizes, key=sum)
        else:
            for pv in entry.arrays:
                modules = pv.modules if isinstance(pv.modules, int) else 0
                sources.append((pv.kwp or modules * (pv.module_kwp or 0), pv.existing))
        for kw, exists in sources:
            existing_kw += kw * exists
            new_kw += kw * (not exists)
        return Size(existing_kw, new_kw)


def _burns_fossil_fuel(entry: MemberTable, *, today: bool) -> bool:
    return any(
        asset.generation(name) == "fossil" and asset.size_kw(name) > 0
        for name, asset in entry.all_assets.items()
        if asset.existing or not today
    )
