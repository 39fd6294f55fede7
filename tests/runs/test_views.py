import math
from pathlib import Path

import pytest

import commonwatt
from commonwatt.runs.results import views
from commonwatt.runs.results.routes import energy_routes

CASES = Path(__file__).parents[1] / "cases"
STEADY = """
[[household]]
name = "a"
load = { kwh = 0.5 }
pv = { kwh = 0.25 }
"""


def case(name):
    return commonwatt.run(commonwatt.load(CASES / f"{name}.toml"))


def routes(results):
    return {(s, v, u): kwh for s, v, u, kwh in energy_routes(results).to_numpy()}


@pytest.fixture
def run(scenario):
    def run(text=STEADY, *, start="2023-01-01T00:00:00", **time):
        changes = {f"time.{key}": value for key, value in time.items()}
        return commonwatt.run(scenario(text, {"time.start": start, **changes}))

    return run


def test_routes_send_what_a_battery_does_not_give_back_to_losses():
    # Of 7.5 kWh, 4 are stored and 3.2 come back; the homes then need 5.2.
    assert routes(case("community-battery")) == pytest.approx(
        {
            ("generation", "export", "export"): 3.5,
            ("generation", "storage", "losses"): 0.8,
            ("generation", "storage", "load"): 3.2,
            ("grid", "grid", "load"): 2.0,
        }
    )


def test_a_battery_that_starts_full_is_a_source(run):
    results = run("""
        [[household]]
        name = "a"
        load = { kwh = 1.5 }
        battery = { kwh = 2, round_trip = 1, soc_start = 1 }
    """)

    assert routes(results) == pytest.approx(
        {("first_charge", "storage", "load"): 2, ("grid", "grid", "load"): 1}
    )


def test_months_follow_the_wall_clock_and_mark_those_in_part(run):
    # From 27 February: 2 days, all of March less the skipped hour, and 1 hour.
    months = views.by_month(run(start="2023-02-27T00:00:00", steps=48 + 743 + 1))

    assert list(months["month"].astype(str)) == ["2023-02", "2023-03", "2023-04"]
    assert list(months["load_kwh"]) == pytest.approx([24, 371.5, 0.5])
    assert list(months["whole"]) == [False, True, False]


def test_two_hours_have_no_months_days_map_or_cash_flows(run):
    tables = (views.by_month, views.typical_days, views.net_power_kw, views.cash_flows)
    results = run()

    assert [table(results).empty for table in tables] == [True] * 4


def test_an_average_day_is_the_mean_power_at_each_time(run):
    load = [1.0] * 48 + [2.0] * 48
    load[25] = 4.0  # 12:30 on the first day
    text = f'[[household]]\nname = "a"\nload = {{ kwh = {load} }}'

    day = views.typical_days(run(text, step="30min", steps=96)).set_index("hour")

    assert set(day["day"]) == {"Average day"}
    assert list(day["load_kw"][[12.0, 12.5]]) == pytest.approx([3, 6])


@pytest.mark.parametrize(
    ("zone", "site", "load_kw"),
    [
        (
            "Africa/Tunis",
            "",
            {"Winter: December to February": 1, "Summer: June to August": 2},
        ),
        (
            "Australia/Brisbane",
            "",
            {"Winter: June to August": 2, "Summer: December to February": 1},
        ),
        (
            "UTC",
            "[site]\nlatitude = -30\nlongitude = 20",
            {"Winter: June to August": 2, "Summer: December to February": 1},
        ),
        ("UTC", "", {"December to February": 1, "June to August": 2}),
    ],
)
def test_seasons_follow_the_hemisphere_where_it_is_known(run, zone, site, load_kw):
    load = [1.0] * 2400 + [2.0] * 2400  # it doubles on 11 April
    text = f'{site}\n[[household]]\nname = "a"\nload = {{ kwh = {load} }}'

    days = views.typical_days(run(text, zone=zone, steps=4800))

    means = days.groupby("day", sort=False)["load_kw"].mean()
    assert list(means.items()) == list(load_kw.items())


def test_the_map_leaves_a_skipped_hour_empty_and_averages_a_repeated_one(run):
    net_kw = views.net_power_kw(run(steps=8760))

    assert net_kw.shape == (24, 365)
    assert math.isnan(net_kw.loc[1, "2023-03-26"])
    assert net_kw.isna().to_numpy().sum() == 1
    assert net_kw.loc[1, "2023-10-29"] == pytest.approx(-0.25)


def test_cash_flows_begin_with_the_investment():
    table = views.cash_flows(case("appraisal"))

    # a gains 438 - 38, and b 0.01 x 8760 x 0.20 - 50.
    assert list(table["cash_flow"][:2]) == pytest.approx([-3000, 367.52])
    assert list(table["running_total"][:2]) == pytest.approx([-3000, -2632.48])


def test_an_owners_benefit_includes_its_share_of_the_plant(run):
    results = run("""
        [[household]]
        name = "a"
        count = 2
        load = { kwh = 1 }

        [[plant]]
        name = "roof"
        pv = { kwh = 12, om = 8760 }
        owners = { a-1 = 0.75, a-2 = 0.25 }
    """)

    # Each home is given 2 kWh worth 0.20; the roof sells the other 20 at 0.05.
    homes = views.homes(results)
    assert list(homes["plant_income"]) == pytest.approx([0.75, 0.25])
    assert list(homes["benefit"]) == pytest.approx([1.15, 0.65])
    assert views.holdings(results) == {"a-1": {"roof": 0.75}, "a-2": {"roof": 0.25}}


def test_a_shared_battery_that_the_rule_leaves_idle_is_not_counted(scenario):
    text = STEADY + '[[battery]]\nname = "store"\nkwh = 5'
    used = commonwatt.run(scenario(text))
    idle = commonwatt.run(scenario(text, {"sharing.rule": "none"}))

    assert views.equipment(used)["shared_battery_kwh"] == 5
    assert views.equipment(idle)["shared_battery_kwh"] == 0
    assert views.holdings(idle) == {}


def test_a_member_that_a_variant_lacks_is_empty_there(run):
    both = run(STEADY + '[[household]]\nname = "b"\nload = { kwh = 1 }')

    benefit = views.by_variant({"one": run(), "two": both})["benefit"]

    assert list(benefit.loc["a"]) == pytest.approx([0.1, 0.1])
    assert list(benefit.loc["b"]) == pytest.approx([math.nan, 0], nan_ok=True)
