"""What the page says of members, of the feeder's limits and of the time."""

import pytest

import commonwatt
from commonwatt.runs.views.figures.palette import COLOURS

MINUS, DASH = "\N{MINUS SIGN}", "\N{EN DASH}"
TWO_YEARS = {"time.start": "2023-01-01T00:00:00", "time.years": 2}
TURNOVER = """
[[household]]
name = "founder"
load.kwh = 1
pv = { kwp = 2, kwh = 2 }
membership.leaves = 2

[[household]]
name = "newcomer"
load.kwh = 1
pv = { kwp = 3, kwh = 3, bought = 2 }
battery = { kwh = 4, bought = 2 }
membership.joins = 2

[[household]]
name = "flat"
load.kwh = 1
"""
# Each hour the villa uses 1 of its 3 kWh and sells 2 to the flat, for 0.10 each.
PRICED = """
[sharing]
price = 0.1

[[household]]
name = "villa"
load.kwh = 1
pv = { kwp = 4, kwh = 3 }

[[household]]
name = "flat"
load.kwh = 2
"""
VEHICLES = """
[feeder]
transformer.kva = 10

[[household]]
name = "driver"
load.kwh = [1, 16.5, 1, 1]
vehicle = { daily_kwh = 8, kw = 7, arrival = 20, departure = 7 }

[[household]]
name = "walker"
load.kwh = 0
"""


def having(page, sign):
    found = f".//*[@class='cw-{sign}']"
    return [name for name, g in page.marks().items() if g.find(found) is not None]


def test_the_page_shows_who_is_a_member_and_what_is_built_in_each_year(
    screen, scenario
):
    page = screen(scenario(TURNOVER, TWO_YEARS)).do("pick", "newcomer")

    page.do("seek", 8759)
    assert having(page, "pv") == ["founder"]
    assert having(page, "joins") == having(page, "leaves") == []
    assert page.marks()["newcomer"].find("g/path").get("fill") == COLOURS["paper"]
    assert page.tile("With PV") == ["1 of 3", "2 kWp in all"]
    assert page.panels["member"]["owns"] == [("No equipment", "")]

    page.do("step")
    assert having(page, "pv") == ["founder", "newcomer"]
    assert (having(page, "joins"), having(page, "leaves")) == (
        ["newcomer"],
        ["founder"],
    )
    assert page.tile("Members") == ["2 of 3", "1 joined and 1 left this year"]
    assert page.panels["pv"] == "5\xa0kWp"
    assert dict(page.panels["member"]["owns"]) == {
        "Solar panels": "3\xa0kWp",
        "Battery": "4\xa0kWh",
    }

    marks = page.surveyed()
    assert [
        (own["interval"], own["words"]) for own in marks["joins"] + marks["leaves"]
    ] == [
        (8760, "Year 2: newcomer joined"),
        (8760, "Year 2: founder left"),
    ]
    # Each hour, the founder's 2 kWh take the place of 2 kWh at 0.20.
    assert page.timeline["first_year"][:2] == ["First year's saving", "3,504\xa0EUR"]


@pytest.mark.parametrize("meter", [{}, {"sharing.one_meter.buy": 0.1}])
def test_a_grid_price_reaches_member_buildings_but_not_neighbours(
    screen, scenario, meter
):
    buildings = """
    [[household]]
    name = "home"
    load.kwh = 1

    [[tertiary]]
    name = "office"
    member = true
    load.kwh = 10
    tariff.buy = 0.1

    [[tertiary]]
    name = "school"
    load.kwh = 10
    """
    page = screen(scenario(buildings, meter))
    assert page.controls["buy"] == ("0.1" if meter else "varies")

    model = page.do("change", {"buy": "0.3"}).do("seek", 0).session.playback.model

    bills = [model.agent(name).bill for name in ("home", "office", "school")]
    assert bills == pytest.approx([0.3, 3, 2])


def test_the_pv_of_a_building_is_scaled_too(screen, scenario):
    office = {"name": "o", "member": True, "load": {"kwh": 1}}
    office["pv"] = {"kwp": 2, "kwh": 1}

    page = screen(scenario(PRICED, {"tertiary": [office]}))

    assert page.do("change", {"pv_percent": 200}).panels["pv"] == "12\xa0kWp"


def test_a_saving_is_split_and_billed_in_the_words_of_the_statement(screen, scenario):
    page = screen(scenario(PRICED)).do("seek", 1).do("pick", "villa")

    member = page.panels["member"]
    # Alone it saves 2 kWh at 0.20 and exports 4 at 0.05. Joining doubles that price.
    assert {row["label"]: row["figure"] for row in member["saving"]} == {
        "Bill today": "0.40",
        "Bill alone": f"{MINUS}0.20",
        "Bill in the community": f"{MINUS}0.40",
        "Saved by its own equipment": "0.60",
        "Gained by joining": "0.20",
        "Saving in all": "0.80",
    }
    lines = {row["head"]: row for row in member["bill"]["rows"]}
    assert lines["Sold in the community"]["cells"] == ("", "", f"{MINUS}0.40")
    assert lines["From own equipment"]["details"] == ("", "2 kWh", "2 kWh")
    assert member["owns"] == [("Solar panels", "4\xa0kWp")]
    assert page.controls["rule_words"] == "Surplus is shared at a fixed price"


def test_an_owner_is_shown_its_share_of_what_a_plant_saves(screen, scenario):
    roof = {"name": "roof", "pv": {"kwh": 10}, "owners": {"flat": 0.25, "villa": 0.75}}

    page = screen(scenario(PRICED, {"plant": [roof], "sharing.rule": "none"}))

    member = page.do("seek", 1).do("pick", "flat").panels["member"]
    # The roof exports 20 kWh at 0.05.
    assert [row["figure"] for row in member["saving"][-3:]] == ["0.00", "0.25", "0.25"]
    assert member["owns"] == [("Share of roof", "25%")]


def test_an_overload_stands_out_is_charted_and_is_on_the_timeline(screen, scenario):
    page = screen(scenario(VEHICLES, {"time.steps": 4})).do("seek", 0)
    assert "over" not in page.tile("Transformer")

    (overload,) = page.surveyed()["overload"]
    page.do("seek", overload["interval"])

    loading, _, state = page.tile("Transformer")
    assert (float(loading[:-1]), state) == (pytest.approx(165, rel=0.1), "over")
    assert overload["words"] == (
        f"Thu 1 June 2023, 11:00: the transformer at {loading} of its rating"
    )
    assert page.key("loading").items() >= {("Transformer", loading), ("Limit", "100%")}
    assert page.tile("Busiest line")[1].startswith("grid to driver")
    assert having(page, "vehicle") == ["driver"]


def test_a_price_spike_is_marked_but_a_daily_peak_is_not(screen, scenario):
    prices = [0.1] * 20 + [0.4] * 4
    prices = prices * 2 + [0.1] * 5 + [0.7] + prices[6:]

    page = screen(scenario(PRICED, {"time.steps": 72, "tariff.buy": prices}))

    assert [mark["words"] for mark in page.surveyed()["spike"]] == [
        "Sat 3 June 2023, 15:00: 0.700 EUR/kWh from the grid"
    ]


def test_the_hour_that_comes_twice_is_told_apart_also_in_the_address(screen, scenario):
    autumn = scenario(PRICED, {"time.start": "2026-10-25T00:00", "time.steps": 9})
    page = screen(autumn)

    hours = [page.do("seek", n).status["moment"]["hours"] for n in (5, 1, 2)]

    assert hours == [
        f"04:00{DASH}05:00",
        f"01:00 WEST{DASH}01:00 WET",
        f"01:00 WET{DASH}02:00 WET",
    ]
    address = page.status["address"]
    assert page.do("seek", 8).do("restore", address).status["moment"]["interval"] == 2


def test_an_empty_date_asks_for_a_day(screen):
    page = screen().do("jump", "", "10:00")

    assert page.status["message"] == "The date is not complete. Choose a day to go to."


def test_a_large_community_without_trades_has_no_heat_map(screen):
    homes = {"name": "flat", "count": 30, "load": {"kwh": 1}}
    tables = {"time": {"start": "2023-06-01", "zone": "UTC", "steps": 1}}

    page = screen(
        commonwatt.load(tables | {"tariff": {"buy": 1}, "household": [homes]})
    )

    assert page.panels["matrix"] == {"takers": [], "rows": []}
