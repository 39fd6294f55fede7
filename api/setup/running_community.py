"""The plants of a community that is already running, from its members' meters.

A Spanish distributor reports each member's share of a plant as self-consumption plus
export. With fixed coefficients, all the shares rise and fall in proportion.
"""

from dataclasses import dataclass

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.readers.choice import Entry
from commonwatt.setup.joining import Joined

# The most that a plant's meter draws for its own use, as a part of its output.
_OWN_USE, _OWN_USE_BESIDE_MEMBERS = 0.01, 0.1
# Two roofs' outputs drift apart by more than this from hour to hour, and two shares of
# one plant only by rounding.
_DRIFT = 0.01


@dataclass(frozen=True, eq=False)
class SharedPlant:
    """A plant, with the meters of those who share its output."""

    source: Joined  # its own meter, or else the member whose share has most readings
    members: list[Joined]
    shares: list[float]  # of the source's output, or none if they are not fixed

    @property
    def has_own_meter(self) -> bool:
        return self.source not in self.members


def output_of(meter: Joined) -> Entry | None:
    """Return the series that holds what a meter's PV made, or else what it exported."""
    exports = [e for e in meter.series if e.role == "export" and meter.mean(e) > 0]
    # Some distributors put a plant's output under consumption.
    solar = [e for e in meter.series if e.role == "import" and e in meter.solar]
    return next(iter([*meter.rebuilt("generation"), *exports, *solar]), None)


def find_plants(meters: list[Joined]) -> list[SharedPlant]:
    """Return each meter that is a plant's, and each plant that only shares show."""
    sharing = [meter for meter in meters if meter.rebuilt("load")]
    own = [
        meter for meter in meters if _is_a_plant(meter, beside_members=bool(sharing))
    ]
    left = [meter for meter in sharing if meter not in own]
    if not left:
        return [SharedPlant(meter, [], []) for meter in own]
    start_s = min(meter.cover.start_s for meter in left)
    hours_s = np.arange(start_s, max(meter.cover.end_s for meter in left), 3600)
    kw = {meter: _output_kw(meter, hours_s) for meter in (*own, *left)}
    plants = []
    for source in (*own, *sorted(left, key=lambda meter: -(kw[meter] > 0).sum())):
        shares = {m: share for m in left if (share := _share(kw[m], of=kw[source]))}
        if source in own or (source in left and len(shares) > 1):
            plants.append(SharedPlant(source, [*shares], [*shares.values()]))
            left = [meter for meter in left if meter not in shares]
    # Coefficients that change by the hour leave no proportion to find.
    if own and not any(plant.members for plant in plants):
        plants[0] = SharedPlant(own[0], left, [])
    return plants


def _is_a_plant(meter: Joined, *, beside_members: bool) -> bool:
    """Return whether a meter feeds the grid, and draws next to nothing."""
    output, roles = output_of(meter), [entry.role for entry in meter.series]
    if not output or roles.count("import") != 1 or not {*roles} <= {"import", "export"}:
        return False
    if output.role == "import":
        return beside_members
    drawn_kw = sum(meter.mean(e) for e in meter.series if e.role == "import")
    most = _OWN_USE_BESIDE_MEMBERS if beside_members else _OWN_USE
    return drawn_kw <= most * meter.mean(output)


def _output_kw(meter: Joined, times_s: np.ndarray) -> Array:
    output = output_of(meter)
    assert output
    return np.nan_to_num(meter.all_series[output].at(times_s))


def _share(kw: Array, *, of: Array) -> float | None:
    """Return the fixed part that one output is of another, or None if it is not one."""
    both = (kw > 0) & (of > 0)
    if both.sum() < 4:
        return None
    # Readings are rounded to a Wh, so the small ones show no proportion.
    bright = both & (of >= np.median(of[both]))
    drift = np.median(abs(np.diff(np.log(kw[bright] / of[bright]))))
    return float(kw[both].sum() / of[both].sum()) if drift < _DRIFT else None
