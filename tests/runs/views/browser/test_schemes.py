"""The page under coefficients, longer settlement, no grid and planned batteries."""

import pytest

import commonwatt
from commonwatt.runs import search

# In each step the roof gives 6 kWh: a gets 1.5 and lacks 2, b gets 4.5 and lacks 1.
SHARES = """
[sharing]
rule = "coefficients"
coefficients = { a = 0.25, b = 0.75 }
unused = "member"

[[household]]
name = "a"
load.kwh = 2

[[household]]
name = "b"
load.kwh = 1

[[plant]]
name = "roof"
pv.kwh = 6
"""
HOURLY = {"time.step": "15min", "time.steps": 16, "sharing.settlement": "1h"}
BATTERIES = """
[[household]]
name = "a"
load.kwh = [0, 2]
tariff.buy = [0.1, 0.5]
battery = { kwh = 2, round_trip = 1, dispatch = "percentiles" }

[[household]]
name = "b"
load.kwh = 0
"""


def key(page, name):
    chart = next(c for c in page.panels["charts"] if c["name"] == name)
    return {entry["label"]: float(entry["value"].rstrip("%")) for entry in chart["key"]}


def test_a_step_shows_a_whole_settlement_interval(screen, scenario):
    page = screen(scenario(SHARES, HOURLY)).do("seek", 1).do("step").do("pick", "a")

    assert page.status["moment"]["hours"] == "11:00\N{EN DASH}12:00"
    assert [(t["giver"], t["kwh"]) for t in page.panels["trades"]] == [
        ("roof", "6.00"),
        ("grid", "2.00"),
    ]
    assert "a (home), \N{MINUS SIGN}8.00 kWh" in page.panels["feeder"]
    assert page.panels["member"]["offer"].startswith(
        "In the last 15 minutes it asked for 2.00 kWh"
    )


def test_playing_by_settlement_intervals_does_not_start_again(screen, scenario):
    page = screen(scenario(SHARES, HOURLY)).do("seek", 0).do("play")
    model = page.session.playback.model

    for _ in range(2):
        page.do("tick", page.status["turn"], 1)

    assert page.session.playback.model is model
    assert model.interval == 12


def test_an_unused_share_is_charted_once_as_export(screen, scenario):
    page = screen(scenario(SHARES)).do("seek", 1)

    assert key(page, "use") == {"Shared": 2.5, "From the grid": 0.5}
    assert key(page, "generation") == {"Shared": 2.5, "To the grid": 3.5}
    assert page.panels["tiles"][1][2] == "in shares; 5.00\N{NO-BREAK SPACE}kWh used"


def test_a_member_sees_its_share_and_what_was_credited(screen, scenario):
    page = screen(scenario(SHARES)).do("seek", 1).do("pick", "b")

    assert dict(page.controls["terms"])["Shares"] == "a 25% and b 75%"
    assert dict(page.panels["member"]["credits"]) == {
        "Drawn at its meter": "2.00",
        "From neighbours": "9.00",
        "Community energy used": "2.00",
        "To the grid": "7.00",
    }


def test_a_battery_that_stores_its_share_is_in_the_chart_of_charge(screen, scenario):
    battery = {"kwh": 10, "round_trip": 1, "charges_from": "allocation"}

    page = screen(scenario(SHARES, {"household.b.battery": battery})).do("seek", 1)

    assert key(page, "charge") == {"Homes'": 70}


def test_a_variant_of_a_study_with_charts_downloads_as_a_file_that_runs(
    screen, scenario, tmp_path
):
    study = """
[cross.design.one]
seed = 1

[[chart]]
title = "Saving"
value = "saving"
unit = "EUR"
x = "design"
"""
    page = screen(scenario(SHARES + study)).do("download")
    (tmp_path / "saved.toml").write_text(page.status["file"]["text"])

    saved = commonwatt.run(commonwatt.load(tmp_path / "saved.toml"))

    assert saved.community["saving"] == pytest.approx(5 * 0.20 + 7 * 0.05)


def test_going_back_does_not_search_for_coefficients_again(
    screen, scenario, monkeypatch
):
    page = screen(scenario(SHARES, {"sharing.coefficients": "search"})).do("seek", 1)
    monkeypatch.delattr(search, "_best_coefficients")

    assert page.do("seek", 0).session.playback.model.interval == 1


def test_energy_that_was_not_supplied_is_no_saving(screen, scenario):
    off_grid = scenario(
        '[[household]]\nname = "a"\nload.kwh = 2\npv.kwh = 1', {"scheme": "off-grid"}
    )

    page = screen(off_grid).do("seek", 1).do("pick", "a")

    # Of 4 kWh at 0.20, only 2 were supplied.
    assert commonwatt.run(off_grid).community["saving"] == pytest.approx(0.4)
    assert page.panels["tiles"][0][1] == "0.40\N{NO-BREAK SPACE}EUR"
    rows = {row["key"]: row["figure"] for row in page.panels["member"]["saving"]}
    assert (rows["unserved"], rows["saving"]) == ("0.40", "0.40")


def test_a_chosen_dispatch_reaches_the_batteries_and_the_download(
    screen, scenario, tmp_path
):
    page = screen(scenario(BATTERIES)).do("change", {"dispatch": "optimal"})
    page.do("seek", 1).do("download")
    (tmp_path / "saved.toml").write_text(page.status["file"]["text"])
    saved = commonwatt.run(commonwatt.load(tmp_path / "saved.toml")).members

    # It buys its 2 kWh an hour early, at 0.10 in place of 0.50.
    assert page.controls["dispatch"]["name"] == "optimal"
    assert page.panels["tiles"][0][1] == "0.80\N{NO-BREAK SPACE}EUR"
    assert saved["saving"].tolist() == pytest.approx([0.8, 0])
    assert saved["battery_kwh"].tolist() == [2, 0]


def test_what_is_so_far_counts_every_year_of_a_community_that_changes(screen, scenario):
    changes = {"time.start": "2023-01-01T00:00:00", "time.years": 2}
    changes["household.b.membership.leaves"] = 2

    page = screen(scenario(SHARES, changes)).do("seek", 8760).do("pick", "b")

    # A year in which b is allocated 4.5 kWh an hour and uses 1, and an hour outside.
    member = page.panels["member"]
    rows = {row["key"]: row["figure"] for row in member["saving"]}
    assert rows["bill"] == "\N{MINUS SIGN}1,532.80"
    assert member["bill"]["caption"] == "The bill in year 2 so far (EUR)"
    assert member["bill"]["rows"][-1]["cells"] == ("0.20", "0.20", "0.20")
    assert "8,761" in dict(member["credits"]).values()
    assert ["Shared", "52,566\xa0kWh"] in [tile[:2] for tile in page.panels["tiles"]]
