"""Further tables of a run, which the report and the figures draw on.

All are of the first year, or of the whole run if that is shorter. A table that does
not apply to a run, such as the months of a single day, is empty.
"""

import math
from collections import Counter
from collections.abc import Mapping

import pandas as pd

from commonwatt.config.participants import Participants
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.config.zones import city_of
from commonwatt.environment.billing.ledger import ENERGY_COLUMNS
from commonwatt.runs.results.member_years import member_years
from commonwatt.runs.results.routes import by_route
from commonwatt.runs.results.run_data import RunData

FEWEST_DAYS = 14  # for a season's average day, or a map of days
CONSUMERS = ("household", "building")
_SEASONS = {"December to February": (12, 1, 2), "June to August": (6, 7, 8)}


def covers_a_year(results: RunData) -> bool:
    """Return whether these tables cover the first year, and not a shorter run."""
    return bool(results.scenario.time.years or len(results.community_years) > 1)


def first_year(results: RunData) -> dict[str, float]:
    """Return the community's totals for the first year."""
    return results.community_years.iloc[0].to_dict()


def by_month(results: RunData) -> pd.DataFrame:
    """Return the energy by month. `whole` is false if the run has only part of it."""
    month = _wall_clock(results).dt.to_period("M").rename("month")
    table = by_route(results)[list(ENERGY_COLUMNS)].groupby(month).sum()
    hours = month.value_counts().sort_index() * _step_h(results)
    # Clocks that go forward take an hour from a whole month.
    table["whole"] = hours >= 24 * table.index.days_in_month - 1
    return table.reset_index().iloc[: len(table) if len(table) > 1 else 0]


def typical_days(results: RunData) -> pd.DataFrame:
    """Return the mean power by local `hour`, for each kind of `day`.

    There is a winter day and a summer day if the run has both seasons. Otherwise there
    is one average day.
    """
    wall, step_h = _wall_clock(results), _step_h(results)
    days = {
        name: wall.dt.month.isin(months)
        for name, months in _seasons(results.scenario).items()
    }
    if min(chosen.sum() for chosen in days.values()) * step_h < 24 * FEWEST_DAYS:
        days = {"Average day": pd.Series(len(wall) * step_h >= 24, index=wall.index)}
    power_kw = by_route(results)[list(ENERGY_COLUMNS)] / step_h
    power_kw.columns = [column.removesuffix("h") for column in ENERGY_COLUMNS]
    hour = (wall.dt.hour + wall.dt.minute / 60).rename("hour")
    means = {
        name: power_kw[chosen].groupby(hour[chosen]).mean()
        for name, chosen in days.items()
    }
    return pd.concat(means, names=["day"]).reset_index()


def net_power_kw(results: RunData) -> pd.DataFrame:
    """Return generation minus load, as hours of the day x dates.

    An hour that the clocks skip is empty, and one that comes twice is their mean.
    """
    wall, intervals = _wall_clock(results), results.intervals
    if len(wall) * _step_h(results) < 24 * FEWEST_DAYS:
        return pd.DataFrame()
    net_kw = (intervals["generation_kwh"] - intervals["load_kwh"]) / _step_h(results)
    cells = [wall.dt.hour.rename("hour"), wall.dt.normalize().rename("date")]
    return net_kw.groupby(cells).mean().unstack().reindex(range(24))


def daily_prices(results: RunData) -> pd.DataFrame:
    """Return each day's mean price of shared energy, and the grid's for the same kWh.

    A run of under `FEWEST_DAYS` has a row for each interval instead. The table is empty
    if all sharing is free.
    """
    intervals, wall = results.intervals, _wall_clock(results)
    prices = intervals[["clearing_price", "buy_per_kwh", "sell_per_kwh"]].fillna(0)
    is_long = len(wall) * _step_h(results) >= 24 * FEWEST_DAYS
    date = (wall.dt.normalize() if is_long else wall).rename("date")
    kwh = intervals["traded_kwh"].fillna(0)
    money = prices.mul(kwh, axis=0).groupby(date).sum()
    table = money.div(kwh.groupby(date).sum(), axis=0).reset_index()
    return table if money["clearing_price"].any() else table.iloc[:0]


def cash_flows(results: RunData) -> pd.DataFrame:
    """Return the community's cash flow in every year. Year 0 holds the investment."""
    years = results.community_years[["year", "cash_flow", "running_total"]]
    if math.isnan(results.community["npv"]):
        return years.iloc[:0]
    outlay = -results.community["investment"]
    if results.change:  # a later investment goes with the year that it begins
        invested = results.change.years["investment"]
        outlay = -invested.iloc[0]
        years = years.assign(
            cash_flow=years["cash_flow"] - invested * (years["year"] > 1)
        )
    start = pd.DataFrame([(0, outlay, outlay)], columns=years.columns)
    return pd.concat([start, years], ignore_index=True)


def outcomes(results: RunData) -> pd.DataFrame:
    """Return each member's first year, with its investment and returns over the run.

    `benefit` is its saving plus `plant_income`, its share of what plants earn. A
    tertiary building that is a full member has the `kind` "building". Unlike in
    `Results.members`, `payback_years` is when the money is back for good.
    """
    members = results.members
    year = results.years.iloc[: len(members)]
    with_plants = results.tables.with_owners(results.tables.yearly["saving"])[0, :-1]
    benefit = pd.Series(with_plants, year.index).where(year["cash_flow"].notna())
    whole_run = ["kind", "investment", "grant", "npv", "npv_with_value_left"]
    year = year.drop(columns="value_left")
    pv_kwp, battery_kwh = results.tables.equipment(year=0)
    table = year.join(members[[*whole_run, "value_left"]]).assign(
        payback_years=member_years(results).lasting_payback(),
        pv_kwp=pv_kwp,
        battery_kwh=battery_kwh,
        plant_income=benefit - year["saving"],
        benefit=benefit.fillna(year["saving"]),
    )
    is_member = table.index < participants_of(results.scenario).consumers
    table.loc[is_member & (table["kind"] == "tertiary"), "kind"] = "building"
    return table.set_index("member")


def homes(results: RunData) -> pd.DataFrame:
    """Return the `outcomes` of the households and member buildings."""
    table = outcomes(results)
    return table[table["kind"].isin(CONSUMERS)]


def spread(table: pd.DataFrame) -> pd.DataFrame:
    """Return each column's lowest, median and highest value."""
    return table.agg(["min", "median", "max"])


def head_count(results: RunData) -> dict[str, int]:
    """Return the supply points of each legal form, and the number of other agents.

    The others are under "plant", "battery" and, for neighbours, "tertiary".
    """
    participants, counts = results.inputs.participants, Counter[str]()
    for column, member in enumerate(participants.members):
        is_member = column < participants.consumers
        counts[str(member.legal_form) if is_member else member.kind] += (
            member.supply_points
        )
    return +counts


def equipment(results: RunData) -> dict[str, float]:
    """Return the total sizes. `pv_kwp` is NaN if some PV has no known size."""
    scenario, members = results.scenario, results.members
    shared = scenario.battery if scenario.sharing.traits.shares else []
    return {
        "pv_kwp": float(members["pv_kwp"].sum(skipna=False)),
        "own_battery_kwh": float(members["battery_kwh"].sum()),
        "shared_battery_kwh": float(sum(battery.kwh for battery in shared)),
    }


def holdings(results: RunData) -> dict[str, dict[str, float]]:
    """Return each owner's first-year share of each plant and shared battery in use."""
    participants: Participants = participants_of(results.scenario)
    alone = not results.scenario.sharing.traits.shares
    idle = {
        battery.name for battery in participants.batteries if alone or not battery.kwh
    }
    held: dict[str, dict[str, float]] = {}
    for asset in participants.owners:
        for owner, share in results.ledger.owners(asset, year=0).items():
            if share and asset not in idle:
                held.setdefault(owner, {})[asset] = share
    return held


def by_variant(variants: Mapping[str, RunData]) -> pd.DataFrame:
    """Return each member's `benefit` and `gain`, as members x (figure, variant).

    `gain` is the NPV with the value left.
    Plants are counted with their owners. A member that a variant lacks is empty.
    """
    parts = {}
    for name, results in variants.items():
        table = outcomes(results)
        parts[name] = table.loc[
            ~table["kind"].isin(["plant", "battery"]),
            ["benefit", "npv_with_value_left"],
        ].set_axis(["benefit", "gain"], axis=1)
    return pd.concat(parts, axis=1, sort=False).swaplevel(axis=1)


def _step_h(results: RunData) -> float:
    return results.scenario.time.step_minutes / 60


def _wall_clock(results: RunData) -> pd.Series:
    return results.intervals["time"].dt.tz_localize(None)


def _seasons(scenario: Scenario) -> dict[str, tuple[int, ...]]:
    """Return winter's and summer's months, named so if the hemisphere is known."""
    city = city_of(scenario.time.zone)
    # Within a degree of the equator there is no winter.
    latitude = scenario.site.latitude or (int(city.latitude) if city else 0)
    if not latitude:
        return dict(_SEASONS)
    seasons = list(_SEASONS.items())[:: 1 if latitude > 0 else -1]
    return {
        f"{season}: {name}": months
        for season, (name, months) in zip(("Winter", "Summer"), seasons, strict=True)
    }
