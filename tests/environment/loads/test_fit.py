"""Generated homes against the published profiles and the measured London homes.

The generator was fitted to these, so the tests guard the fit and prove no more.
"""

import numpy as np
import pandas as pd
import pytest

from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.household import household_load_kwh, usual_residents
from commonwatt.environment.timeline import Timeline

SEASONS = {"winter": (12, 1, 2), "summer": (6, 7, 8)}


def homes(zone, year, annual_kwh):
    days = Days(Timeline.starting(f"{year}-01-01", zone, 60, 8760))
    load_kwh = [
        household_load_kwh(
            days,
            annual_kwh=kwh,
            residents=usual_residents(kwh),
            rng=np.random.default_rng(seed),
        )
        for seed, kwh in enumerate(annual_kwh)
    ]
    return pd.DataFrame(np.array(load_kwh).T, days.timeline.times)


@pytest.mark.parametrize(
    ("zone", "file", "profile"),
    [
        ("Europe/Madrid", "spain-ree-final-2025", "P2.0TD"),
        ("Europe/Lisbon", "portugal-btn-2023", "BTN C"),
        ("Europe/Rome", "italy-arera-households", "mean of 19 regions"),
    ],
)
def test_many_homes_have_the_national_profile_and_each_stays_spiky(
    real_data, zone, file, profile
):
    table = pd.read_csv(real_data / "profiles" / f"{file}.csv", comment="#")
    table = table[table["profile"] == profile]

    each_kwh = homes(zone, 2023, [3200] * 400)

    total, times = each_kwh.sum(axis=1), each_kwh.index
    by_month = total.groupby(times.month).sum() / total.sum()
    assert list(by_month) == pytest.approx(list(table["share"][:12]), rel=0.05)
    for (season, days), hours in table.groupby(["season", "days"]):
        is_chosen = (times.day_of_week >= 5) == (days == "weekend")
        part = total[is_chosen & times.month.isin(SEASONS[season])]
        gaps = (
            part.groupby(part.index.hour).sum() / part.sum() / hours["share"].array - 1
        )
        assert gaps.abs().mean() < 0.035
    # This is the 5-95% range of the median of the London homes.
    assert 0.070 < (each_kwh.mean() / each_kwh.max()).median() < 0.119


@pytest.fixture(scope="module")
def london(real_data):
    """Return the measured homes, ten generated twins of each, and London's PV."""
    half_hours = pd.read_csv(real_data / "homes/load.csv", index_col="time").to_numpy()
    measured = half_hours.reshape(8760, 2, -1).sum(axis=1)
    twins = homes("Europe/London", 2013, np.tile(measured.sum(axis=0), 10)).to_numpy()
    pv = pd.read_csv(real_data / "homes/pv-modelled.csv")["london"].to_numpy()
    return measured, twins, pv / pv.sum()


@pytest.mark.parametrize(
    ("statistic", "low", "high"),
    # The bounds are the 5-95% range of the median when the 20 homes are resampled.
    [
        (lambda kwh, _: kwh.mean(axis=0) / kwh.max(axis=0), 0.070, 0.119),
        (
            lambda kwh, _: kwh.mean(axis=0) / np.quantile(kwh, 0.99, axis=0),
            0.202,
            0.269,
        ),
        (
            lambda kwh, pv: np.minimum(kwh / kwh.sum(axis=0), pv[:, None]).sum(axis=0),
            0.317,
            0.358,
        ),
    ],
    ids=["load factor", "99th percentile", "self-consumption"],
)
def test_homes_are_like_measured_ones_and_differ_as_much(london, statistic, low, high):
    measured, twins, pv = london

    theirs, ours = statistic(measured, pv), statistic(twins, pv)

    assert low < np.median(ours) < high
    # The spread of 20 homes has a standard error of 16%.
    assert ours.std() == pytest.approx(theirs.std(), rel=0.3)


def test_homes_peak_at_different_times_as_measured_ones_do(london):
    tens_kwh = london[1].reshape(8760, -1, 10)

    coincidence = tens_kwh.sum(axis=2).max(axis=0) / tens_kwh.max(axis=0).sum(axis=1)

    assert 0.30 < np.median(coincidence) < 0.45
