"""What the page is given to show, without a browser."""

import json
from itertools import combinations, cycle
from xml.etree import ElementTree

import networkx as nx
import pytest

import commonwatt
from commonwatt.config.plugins import RULES
from commonwatt.runs.views.browser import session
from commonwatt.runs.views.browser.plot import ticks
from commonwatt.runs.views.browser.ring import Ring
from commonwatt.runs.views.figures.palette import COLOURS

CROWD = """
[[household]]
name = "villa"
count = 100
load = { kwh = 1 }
pv = { kwh = 3 }

[[household]]
name = "flat"
count = 100
load = { kwh = 1 }
"""


def parts(page, style):
    picture = ElementTree.fromstring(page.panels["feeder"])
    return [g for g in picture.iter() if g.get("class", "").startswith(style)]


def arrows(page):
    """Each arrow's width by its tooltip, or None if it is straight."""
    return {
        g.findtext("title"): float(g[1].get("stroke-width")) if g.tag == "g" else None
        for g in parts(page, "cw-arrow")
    }


def test_marks_show_surplus_deficit_and_charge(screen):
    nodes = {g.get("data-party"): g for g in parts(screen().do("seek", 11), "cw-node")}

    assert nodes["<script>"].find("g/path").get("fill") == COLOURS["surplus"]
    assert nodes["$x^$"].find("g/path").get("fill") == COLOURS["deficit"]
    assert nodes["<script>"].findtext("title") == "<script> (home), +5.00 kWh"
    assert nodes["store"].findtext("title") == "store (community battery), 40% full"
    outlines = {node.find(".//path").get("d") for node in nodes.values()}
    assert len(outlines) == 6


def test_an_arrow_twice_the_energy_is_wider_by_its_root(screen):
    widths = arrows(screen())

    ratio = (
        widths["<script> → $x^$: 1.67 kWh for free"]
        / widths["<script> → =1+1: 0.83 kWh for free"]
    )
    assert ratio == pytest.approx(2**0.5, rel=0.01)
    assert "<script> → school: 1.00 kWh at 0.100 EUR/kWh" in widths


def test_two_hundred_members_have_an_arrow_each_and_a_heat_map(screen, scenario):
    page = screen(scenario(CROWD))

    # Each villa gives 1 kWh and exports 1, each flat takes 1, and the grid takes 100.
    assert len(arrows(page)) == 2 * 100 + 100 + 1
    assert "aggregator → grid: 100 kWh at 0.050 EUR/kWh" in arrows(page)
    assert page.panels["more_trades"] + len(page.panels["trades"]) == 100 * 100 + 100
    assert page.panels["matrix"]["most"] == "0.01"
    assert "villa-1 → flat-7: 0.01 kWh for free" in arrows(page.do("pick", "flat-7"))


@pytest.mark.parametrize("width", [320, 780])
@pytest.mark.parametrize("homes", [1, 3, 12, 16, 30, 80, 200])
def test_marks_stay_in_the_picture_and_apart(homes, width):
    feeder = nx.path_graph(["grid", *map(str, range(homes))])
    kinds = dict.fromkeys(feeder, "household") | {"grid": "grid", "aggregator": ""}

    ring = Ring(feeder, kinds, width, hub=homes > 15)

    for place in ring.places.values():
        assert place.size / 2 <= place.centre.real <= ring.width - place.size / 2
        assert place.size / 2 <= place.centre.imag <= ring.height - place.size / 2
    for one, other in combinations(ring.places.values(), 2):
        assert abs(one.centre - other.centre) >= (one.size + other.size) / 2


def test_a_branch_is_joined_to_its_junction_and_not_to_the_branch_before():
    feeder = nx.Graph([("grid", "j"), ("j", "a"), ("j", "b")])
    kinds = dict.fromkeys([*feeder, "aggregator"], "household") | {"j": "junction"}
    ring = Ring(feeder, kinds, 780, hub=False)

    wires = nx.Graph((line[0], line[-1]) for line in ring.lines)

    tap = {node: place.tap for node, place in ring.places.items()}
    path = nx.shortest_path(wires, tap["a"], tap["b"])
    assert tap["j"] in path


def test_a_lone_home_without_pv_gets_only_the_charts_that_apply(screen, scenario):
    page = screen(scenario('[[household]]\nname = "a"\nload = { kwh = 1 }'))

    assert [chart["name"] for chart in page.panels["charts"]] == [
        "use",
        "prices",
        "bills",
    ]
    assert page.controls["pv"] is page.controls["community_battery"] is None
    assert list(arrows(page)) == ["grid → a: 1.00 kWh at 0.200 EUR/kWh"]


@pytest.mark.parametrize(
    ("rule", "party"),
    list(zip(RULES.built_in, cycle(["<script>", "store", "grid", "school", "roof"]))),
)
def test_every_rule_draws_by_night_and_by_day_with_a_party_picked(screen, rule, party):
    page = screen().do("change", {"rule": rule, "mix": {"zero_intelligence": 1}})

    page.do("pick", party)

    for interval in (0, 10):
        page.do("seek", interval)

        assert page.panels["member"]["name"] == party
        assert "nan" not in json.dumps(page.panels, allow_nan=False).lower()
        for chart in page.panels["charts"]:
            assert len(ElementTree.fromstring(chart["svg"]))


def test_going_back_and_forth_shows_what_going_straight_does(screen):
    wandered = screen().do("seek", 70).do("seek", 3).do("step").do("seek", 40)

    assert wandered.panels == screen().do("seek", 40).panels


def test_a_jump_in_a_later_year_reports_its_progress_and_can_be_stopped(
    screen, scenario, monkeypatch
):
    home = '[[household]]\nname = "a"\nload = { kwh = 1 }'
    page = screen(scenario(home, {"time.years": 3}))
    monkeypatch.setattr(session, "_TICK_S", -1)

    page.act("jump", "2023-07-01", "12:00", 3)
    assert 0 < page.status["progress"] < 0.1
    assert page.status["moment"]["year"] == 3
    page.act("pause")

    assert page.status["progress"] is None
    assert page.status["moment"]["year"] == 1
    assert page.status["moment"]["interval"] == page.session.playback.model.interval - 1


def test_a_tick_that_crossed_another_action_moves_nothing(screen):
    page = screen().do("seek", 0).do("play")
    turn = page.status["turn"]

    page.do("tick", turn, 6).do("tick", turn, 6)

    assert page.status["moment"]["interval"] == 6


def test_a_plug_in_that_fails_midway_leaves_the_books_of_the_last_whole_step(
    screen, lane, monkeypatch
):
    monkeypatch.setattr(RULES, "plugins", {})

    @commonwatt.rule("until_noon")
    def until_noon(offers):
        assert offers.time.hour < 12
        return commonwatt.Trades(0 * offers.surplus_kwh, 0 * offers.deficit_kwh)

    page = screen().do("seek", 11).do("change", {"rule": "until_noon"})
    before = page.panels

    page.do("play").do("tick", page.status["turn"], 1)

    assert "raised AssertionError" in page.status["message"]
    assert not page.status["playing"]
    assert page.panels == before


def test_the_page_says_when_the_rule_ignores_a_setting(screen):
    page = screen().do("change", {"mix": {"zip": 1}})

    assert "is not an auction" in page.controls["unused"][0]


def test_axis_ticks_are_round_and_span_the_values():
    assert [label for _, label in ticks(0, 0.246)] == [
        *("0", "0.05", "0.1", "0.15", "0.2", "0.25")
    ]
    assert [value for value, _ in ticks(-3, 14)] == [-5, 0, 5, 10, 15]
