"""The transformer's peak, by how vehicles charge and by how many there are."""

import pandas as pd
from matplotlib.figure import Figure

import commonwatt
from commonwatt.runs.views.figures.frame import (
    add_legend,
    dress,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS

from .estimates import cells, draw_curve, markdown

RATING_KVA = 160
OWNERS_PERCENT = (10, 25, 50, 100)
SHIPPED_PERCENT = 50
PEAK = "Peak, kW"
DIGITS = {PEAK: 0, "Overloaded, h": 1, "Losses, kWh": 0, "Saving, EUR": 1}
DIGITS |= {"Missed, kWh": 1}
NONE = "No vehicles"
# By name: the variant, and a colour.
CASES = {
    "At once": ("at_once-two_rate", "deficit"),
    "Cheapest, two rates": ("cheapest-two_rate", "unserved"),
    "Cheapest, hourly": ("cheapest-hourly", "storage"),
    "Coordinated": ("coordinated-two_rate", "shared"),
}


def measure(seed: int) -> pd.DataFrame:
    """A seed is one street, the same in all its runs. A row is a time of the day."""
    runs = [(NONE, 0), *((case, owners) for case in CASES for owners in OWNERS_PERCENT)]
    return pd.concat(_winter(case, owners, seed) for case, owners in runs)


def _winter(case: str, owners: int, seed: int) -> pd.DataFrame:
    variant, _ = CASES.get(case, CASES["At once"])
    changes = {"seed": seed, "household.home.vehicle.weights": [100 - owners, owners]}
    results = commonwatt.run(
        commonwatt.load("ev-peak", variant=variant, changes=changes)
    )
    feeder, devices = results.feeder, results.devices
    assert feeder
    power_kw = feeder.intervals.set_index("time")["transformer_kw"]
    hour = power_kw.index.hour + power_kw.index.minute / 60
    day_kw = power_kw.groupby((hour - 12) % 24 + 12).mean()  # from noon to noon
    return pd.DataFrame(
        {
            "seed": seed,
            "Charging": case,
            "owners": owners,
            "hour": day_kw.index,
            "mean_kw": day_kw.to_numpy(),
            PEAK: feeder.totals["peak_import_kw"],
            "Overloaded, h": feeder.totals["transformer_overload_h"],
            "Losses, kWh": feeder.totals["losses_kwh"],
            "Saving, EUR": results.community["saving"] / max(len(devices), 1),
            "Missed, kWh": float(devices["missed_kwh"].sum()),
        }
    )


def passages(runs: pd.DataFrame) -> dict[str, str]:
    half = runs[runs["owners"].isin([0, SHIPPED_PERCENT])]
    figures = {name: cells(half, name, ["Charging"], d) for name, d in DIGITS.items()}
    peaks = runs.groupby(["seed", "owners", "Charging"], sort=False)[PEAK].mean()
    # Each street is compared with itself, which takes its own size out of the interval.
    prompt = peaks.xs("At once", level="Charging")
    rise = (peaks.drop([NONE, "At once"], level="Charging") - prompt).reset_index()

    def by_owners(table: pd.DataFrame) -> str:
        wide = cells(table, PEAK, ["Charging", "owners"], 0).unstack()
        return markdown(wide.reindex(CASES).dropna().add_suffix("%"))

    return {
        "half": markdown(pd.DataFrame(figures)),
        "peaks": by_owners(runs[runs["owners"] > 0]),
        "rise": by_owners(rise),
    }


def figure(runs: pd.DataFrame) -> Figure:
    drawn = new_figure("ev-peak", 5.4)
    day, peak = drawn.subplots(2)
    none = runs[runs["Charging"] == NONE]
    for case, (_, colour) in CASES.items():
        own = runs[runs["Charging"] == case]
        half = own[own["owners"] == SHIPPED_PERCENT]
        style = {"label": case, "colour": COLOURS[colour]}
        draw_curve(day, half, "hour", "mean_kw", **style)
        draw_curve(peak, pd.concat([none, own]), "owners", PEAK, **style)
    draw_curve(day, none, "hour", "mean_kw", label=NONE, colour=COLOURS["muted"])
    peak.axhline(RATING_KVA, color=COLOURS["muted"], linewidth=1, linestyle="--")
    peak.text(0, RATING_KVA + 8, "Rating", **text_style(colour="muted"))
    dress(day, x="Time of day", y="kW")
    dress(peak, x="Homes with a vehicle, %", y="kW")
    day.set_title("The mean day, with a vehicle at half the homes", **text_style())
    peak.set_title("The peak of eight weeks", **text_style())
    hours = range(12, 37, 4)
    day.set_xticks(hours, [f"{hour % 24:02}:00" for hour in hours])
    peak.set_xticks([0, *OWNERS_PERCENT])
    add_legend(drawn, day, columns=3)
    return drawn
