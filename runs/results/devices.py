"""What the devices did, and which needs they missed."""

from collections.abc import Iterator

import pandas as pd

from commonwatt.config.schema.devices import Vehicle
from commonwatt.environment.clock import Clock
from commonwatt.environment.devices.tally import SUMMED, Tally
from commonwatt.environment.inputs.inputs import Inputs

_MOST_NAMED = 3
_WHAT_IS_MISSED = {
    "vehicle": "Vehicles left short of charge",
    "appliance": "Appliances did not finish",
    "water_heater": "Hot water ran out",
    "heat_pump": "Heating fell short",
}


def device_table(tally: Tally | None) -> pd.DataFrame:
    names = ["member", "device", "kind", "control"]
    if tally is None:
        return pd.DataFrame(
            columns=[*names, *(f"{name}_kwh" for name in SUMMED), "missed_days"]
        )
    rows = [
        (unit.member, unit.name, unit.table.kind, control)
        for unit, control in zip(tally.units, tally.controls, strict=True)
    ]
    return pd.DataFrame(rows, columns=names).assign(
        **{f"{name}_kwh": kwh for name, kwh in tally.totals_kwh.items()},
        missed_days=tally.missed_days,
    )


def by_kind(devices: pd.DataFrame) -> pd.DataFrame:
    """Return the sums for each kind and control, with the `count` of devices."""
    groups = devices.assign(count=1).groupby(["kind", "control"], sort=False)
    return groups.sum(numeric_only=True).reset_index()


def mean_day_kw(tally: Tally, clock: Clock) -> pd.DataFrame:
    """Return all devices' mean net power in the first year, by local time of day."""
    times = clock.timeline.times[: clock.first_year_intervals]
    power_kw = pd.DataFrame(
        tally.drawn_kwh.T / clock.timeline.step_h, columns=["run", "baseline"]
    )
    return power_kw.groupby((times.hour + times.minute / 60).to_numpy()).mean()


def missed_needs(devices: pd.DataFrame) -> Iterator[str]:
    missed = devices[devices["missed_days"] > 0]
    for kind, own in missed.groupby("kind", sort=False):
        worst = own.sort_values("missed_kwh", ascending=False, kind="stable")
        days = int(own["missed_days"].sum())
        yield (
            f"{_WHAT_IS_MISSED[str(kind)]} on {days:,} device-day{'s' * (days != 1)}, "
            f"by {own['missed_kwh'].sum():,.1f} kWh in all "
            f"({_named(worst)}). See devices.csv."
        )


def idle_vehicles(devices: pd.DataFrame) -> Iterator[str]:
    idle = devices[(devices["kind"] == "vehicle") & (devices["needed_kwh"] == 0)]
    if len(idle):
        yield (
            f"A vehicle needs no energy in this run ({_named(idle)}). Only stays that "
            "lie wholly within the run count: start at noon, or run for longer."
        )


def idle_controls(inputs: Inputs) -> Iterator[str]:
    """Yield a warning for each device setting that has no effect.

    These are not errors, so that a user can switch the control by changing one line.
    """
    for member in inputs.participants.members if inputs.demand_profiles else ():
        for device in member.devices.values():
            if (
                device.control == "coordinated"
                and not inputs.scenario.sharing.traits.shares
            ):
                yield 'With rule "none" nobody coordinates: devices run as "cheapest".'
            if isinstance(device, Vehicle) and device.control != "vehicle_to_home":
                for key in filter(device.states, ("round_trip", "soc_min")):
                    yield f'A vehicle\'s {key} is used only by "vehicle_to_home".'
            if device.control == "solar" and not member.generates:
                yield (
                    'The control "solar" follows a member\'s own generation, and '
                    f'"{member.group}" has devices without any.'
                )


def _named(devices: pd.DataFrame) -> str:
    members = list(dict.fromkeys(devices["member"]))
    return ", ".join(members[:_MOST_NAMED]) + ", ..." * (len(members) > _MOST_NAMED)
