"""Forks, bookmarks, colours and the controls of schemes and plug-ins."""

from typing import Literal

import pytest

import commonwatt
from commonwatt.config.plugins import AGENTS, ASSETS, RULES

MINUS = "\N{MINUS SIGN}"
# Each hour the villa has 2 kWh over, and the flat lacks 2.
PAIR = """
[[household]]
name = "villa"
load.kwh = 1
pv.kwh = 3

[[household]]
name = "flat"
load.kwh = 2
"""
SIX_HOURS = {"time.steps": 6}


def differences(page):
    return {row["name"]: row["figures"] for row in page.panels["fork"]["members"]}


def tips(page, run=None):
    return {name: g.findtext("title") for name, g in page.marks(run).items()}


def fill(page, name, run=None):
    return page.marks(run)[name].find("g/path").get("fill")


@pytest.fixture
def forked(screen, scenario):
    """The pair, forked after two hours."""
    return screen(scenario(PAIR, SIX_HOURS)).do("seek", 1).do("start_fork")


@pytest.mark.parametrize(
    ("terms", "more"),
    [
        ({}, "0.00"),
        ({"price": "0.1"}, "+0.60"),
        ({"rule": "none"}, "+1.20"),
        ({"rule": "mid_market", "buy": "0.35"}, "+1.20"),
        ({"mix": {"free_rider": 1}}, "+1.20"),
    ],
)
def test_a_fork_s_terms_hold_from_its_moment_on(forked, terms, more):
    # For three hours, the flat pays for the 2 kWh that the original gives it for free.
    page = forked.do("change_fork", terms).do("seek", 4)

    assert differences(page)["flat"][:3] == ["0.00", more.lstrip("+"), more]


def test_a_fork_keeps_its_moment_through_new_terms_going_back_and_new_settings(forked):
    page = forked.do("seek", 4).do("change_fork", {"price": "0.1"})
    before = page.panels
    assert differences(page)["villa"] == [
        "0.00",
        f"{MINUS}0.60",
        f"{MINUS}0.60",
        "+0.60",
    ]

    assert page.do("seek", 0).panels["fork"] is None
    assert page.do("change_fork", {"price": "0.1"}).panels["fork"] is None
    assert page.do("seek", 4).panels == before
    page.do("change", {"price": "0.02"})
    assert differences(page)["flat"][:3] == ["0.20", "0.68", "+0.48"]

    page.do("show", "of_fork", True)
    assert page.panels["trades"][0]["price"] == "0.100"
    assert page.do("end_fork").panels["trades"][0]["price"] == "0.020"


def test_a_fork_draws_new_strategies_for_the_members_of_one_entry(screen, scenario):
    page = screen(scenario(PAIR, {"household.flat.count": 9})).do("start_fork")

    page.do("change_fork", {"mix": {"altruist": 1, "free_rider": 1}})

    agents = page.session.fork.playback.model.agents
    drawn = {own.strategy for own in agents if own.kind == "household"}
    assert (page.status["message"], drawn) == ("", {"altruist", "free_rider"})


def test_imitators_are_shown_by_what_they_do(screen, scenario):
    strategies = {
        f"household.{name}.strategy": {"name": "imitator", "free_riding": share}
        for name, share in (("villa", 1), ("flat", 0))
    }

    page = screen(scenario(PAIR, strategies)).do("show", "colour", "strategy")

    assert page.key("strategies") == {
        "imitator (rides free)": "1",
        "imitator (gives)": "1",
    }
    assert tips(page)["villa"].endswith("strategy: imitator (rides free)")


def test_a_fork_says_what_it_refuses_or_ignores(forked):
    page = forked.do("change_fork", {"rule": "mid_market", "price": "0.1"})
    assert "sharing.price" in page.controls["fork"]["unused"][0]

    page.do("change_fork", {"fee": "-1"})

    assert "The fee must be at least 0" in page.status["message"]
    assert page.controls["fork"]["settings"] == {"rule": "mid_market", "price": 0.1}


def test_a_plug_in_that_fails_stops_both_runs_and_the_survey(forked, monkeypatch):
    monkeypatch.setattr(RULES, "plugins", {})

    @commonwatt.rule("until_two")
    def until_two(offers):
        assert offers.time.hour < 14
        return commonwatt.Trades(0 * offers.surplus_kwh, 0 * offers.deficit_kwh)

    page = (
        forked.do("change_fork", {"rule": "until_two"}).do("step").do("step").do("step")
    )

    assert "raised AssertionError" in page.status["message"]
    assert [own.model.interval for own in page.session.playbacks] == [4, 4]
    page.do("change", {"rule": "until_two"}).surveyed()
    assert "2023-06-01 14:00" in page.timeline["fault"]


def test_the_address_brings_back_the_whole_view(screen):
    page = screen().do("change", {"variant": "apart", "rule": "nearest", "seed": "7"})
    page.do("seek", 9).do("start_fork").do("change_fork", {"price": "0.1"}).do(
        "seek", 13
    )
    page.do("pick", "$x^$").do("show", "colour", "bill").do("show", "days", 7)

    other = screen().do("restore", page.status["address"])

    assert other.panels == page.panels
    assert other.controls["settings"] == {
        "variant": "apart",
        "rule": "nearest",
        "seed": "7",
    }
    assert other.do("restore", "").panels == screen().panels


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("settings=%7B%22rule", 'The part "settings" of the address cannot be read'),
        ('settings={"rule":"gone"}', "not a known rule"),
        ('settings={"rule":"none"}&time=2031-01-01T00:00', "is outside the run"),
    ],
)
def test_a_bad_address_gives_a_message_and_the_opening_view(screen, address, said):
    page = screen().do("restore", address)

    assert said in page.status["message"]
    assert page.status["moment"]["time"] == "10:00"
    assert page.panels["trades"]


def test_both_runs_are_coloured_on_one_scale(forked):
    page = forked.do("change_fork", {"price": "0.1"}).do("seek", 4)

    page.do("show", "colour", "bill")

    fork = page.panels["fork"]
    labels = [label for _, label in page.panels["key"]["colours"]]
    assert labels == [f"{MINUS}0.6", f"{MINUS}0.3", "0", "0.3", "0.6"]
    assert fill(page, "flat") == fill(page, "villa") != fill(page, "flat", fork)
    assert tips(page, fork)["flat"].endswith("bill: 0.6")


def test_members_are_coloured_by_the_built_in_attributes(screen):
    page = screen().do("change", {"rule": "reputation", "mix": {"zip": 1}})

    said = {
        name: tips(page.do("show", "colour", name))["=1+1"].split(", ")[-1]
        for name, label in page.panels["attributes"]
        if name != label or name == "load_kwh"
    }

    assert said["strategy"] == "strategy: zip"
    assert said["membership"] == "membership: member"
    assert said["reputation"] == "reputation: 0"
    assert said["load_kwh"] == "load_kwh: 1"
    assert said.keys() >= {"margin", "joining_gain"}


def test_the_mix_and_the_margins_are_charted_as_the_agents_have_them(screen, scenario):
    changes = SIX_HOURS | {"sharing.rule": "uniform_auction"}
    page = screen(scenario(PAIR, changes)).do("seek", 1).do("start_fork")

    page.do("change_fork", {"mix": {"zip": 1}}).do("seek", 5).do(
        "show", "of_fork", True
    )

    fork = page.do("pick", "flat").session.fork.playback
    villa, flat = (fork.model.agent(name).margin for name in ("villa", "flat"))
    assert page.key("strategies") == {"truthful": "0", "zip": "2"}
    assert page.key("margins") == {
        "Mean of zip": f"{(villa + flat) / 2:.0%}",
        "flat": f"{flat:.0%}",
    }
    assert [own.cleared for own in fork.behaviour.samples] == [0, 2, 3, 4, 5, 6]


def test_the_day_ahead_price_is_charted_beside_the_real_time_one(screen, scenario):
    changes = {"time.start": "2023-06-01T00:00", "time.steps": 72}
    changes |= {"sharing.rule": "supply_demand_ratio", "sharing.day_ahead": "12:00"}
    # The third afternoon is agreed on the first's kWh, and then on the second's.
    changes |= {"household.*.forecast.days": 1, "household.villa.load.kwh": 0}
    changes["household.villa.pv.kwh"] = [2] * 24 + [3] * 48
    changes["household.flat.load.kwh"] = [2] * 24 + [4] * 48

    page = screen(scenario(PAIR, changes)).do("seek", 63)

    # Supply meets demand ahead, and half of it later: 0.20 x 0.05 / (0.15 / 2 + 0.05).
    assert page.key("prices").items() >= {
        ("Day ahead", "0.050"),
        ("Real time", "0.080"),
    }


@pytest.fixture
def plugged(screen, scenario, monkeypatch):
    monkeypatch.setattr(AGENTS, "plugins", {})
    monkeypatch.setattr(ASSETS, "plugins", dict(ASSETS.plugins))

    @commonwatt.agent("frugal")
    class Frugal(commonwatt.Household):
        cut: float = 0.5
        manner: Literal["calm", "keen"] = "calm"

        def step(self):
            self.load_scale = 1 - self.cut
            self.memory["steps"] = self.model.interval + 1

        @property
        def worry(self):
            return 10 * self.cut

    @commonwatt.asset("mill")
    class Mill(commonwatt.Asset):
        kw: float
        turns: bool = True

        def operate(self, view):
            return commonwatt.Flow(generation_kwh=self.kw * self.turns)

    changes = {"household.flat.agent": "frugal", "household.villa.assets.mill.kw": 1}
    return screen(scenario(PAIR, changes)).do("seek", 1)


def test_the_options_of_agents_and_assets_are_controls(plugged):
    assert {
        o["key"]: (o["stated"], o["choices"]) for o in plugged.controls["options"]
    } == {
        "asset.mill.kw": ("1", []),
        "asset.mill.turns": ("True", ["True", "False"]),
        "agent.frugal.cut": ("0.5", []),
        "agent.frugal.manner": ("calm", ["calm", "keen"]),
    }

    options = {"agent.frugal.cut": "0.25", "asset.mill.kw": "4", "asset.mill.turns": ""}
    page = plugged.do("change", {"options": options})

    assert tips(page)["flat"] == f"flat (home), {MINUS}1.50 kWh"
    assert tips(page)["villa"] == "villa (home), +6.00 kWh, with mill"
    page.do("change", {"options": {"asset.mill.turns": "False"}})
    assert page.tile("Mill")[0] == "0 kWh"
    page.do("change", {"options": {"agent.frugal.cut": "half"}})
    assert 'The option cut of "frugal" cannot be "half"' in page.status["message"]


@pytest.mark.parametrize(
    ("attribute", "member", "value"),
    [
        ("worry", "flat", "5"),
        ("manner", "flat", "calm"),
        ("memory.steps", "flat", "2"),
        ("mill.kw", "villa", "1"),
    ],
)
def test_members_are_coloured_by_a_plug_in_s_attribute(
    plugged, attribute, member, value
):
    assert attribute in dict(plugged.panels["attributes"])

    page = plugged.do("show", "colour", attribute)

    assert tips(page)[member].endswith(f"{attribute}: {value}")
    assert page.panels["key"]["colours"][-1][1] == "no value"


def test_a_scheme_and_its_coefficients_can_be_changed(screen, scenario):
    changes = {"household.villa.pv": {}, "plant": [{"name": "roof", "pv": {"kwh": 1}}]}
    page = screen(scenario(PAIR, changes))

    def given():
        trades = page.panels["trades"]
        return {own["taker"]: own["kwh"] for own in trades if own["giver"] == "roof"}

    page.do("change", {"scheme": "spain", "coefficients": "equal"})
    assert (page.controls["rule"], page.status["message"]) == ("coefficients", "")
    assert given() == {"villa": "0.50", "flat": "0.50"}

    page.do("change", {"scheme": "spain", "shares": {"villa": 3, "flat": 1}})
    assert page.controls["coefficients"]["shares"] == [["villa", 75], ["flat", 25]]
    assert given() == {"villa": "0.75", "flat": "0.25"}


def test_a_scenario_s_own_scheme_can_be_taken_away(screen, scenario):
    page = screen(scenario(PAIR, {"scheme": "spain"})).do("change", {"scheme": ""})

    assert (page.controls["scheme"], page.controls["rule"]) == ("", "donation")


def test_the_account_s_terms_can_be_changed_and_its_totals_seen(screen, scenario):
    page = screen(scenario(PAIR)).do("seek", 1).do("show", "account", True)
    assert page.panels["account"] == []

    def totals(**settings):
        (table,) = page.do("change", settings).panels["account"]
        return {row["head"]: row["cells"][0] for row in table["rows"]}

    assert totals(fee="0.01", entry_fee="20") == {
        "Entry fees": "40.00",
        "Fees on shared energy": "0.04",
        "Balance": "40.04",
    }
    assert totals(fee="0.01", payout="equal")["Paid out to members"] == f"{MINUS}0.04"
