"""Users' own classes of agent: `step`, `offer` and `settle`."""

import mesa
import numpy as np
import pytest

import commonwatt
from commonwatt import InputError, Offer
from commonwatt.cli import main
from commonwatt.config import plugins

PAIR = {
    "time": {"start": "2023-06-01T10:00", "zone": "UTC", "steps": 4},
    "tariff": {"buy": [0.2, 0.4, 0.2, 0.4], "sell": 0.05},
    "household": [
        {"name": "giver", "load": {"kwh": 1}, "pv": {"kwh": [3, 0, 0, 5]}},
        {"name": "taker", "load": {"kwh": 2}},
    ],
}


@pytest.fixture(autouse=True)
def no_other_plugins(monkeypatch):
    monkeypatch.setattr(plugins.AGENTS, "plugins", {})


def pair(**changes):
    return commonwatt.load(PAIR, changes=changes)


def thrifty():
    @commonwatt.agent("thrifty")
    class Thrifty(commonwatt.Household):
        above: float = 0.30

        def step(self):
            self.load_scale = 0.5 if self.view.buy_per_kwh > self.above else 1.0

    return Thrifty


@pytest.mark.parametrize("window", [1, 4])
@pytest.mark.parametrize(
    ("agent", "load_kwh"),
    [
        ("thrifty", [2, 1, 2, 1]),
        ({"name": "thrifty", "options": {"above": 0.1}}, [1, 1, 1, 1]),
    ],
)
def test_step_acts_before_every_interval_at_any_window(agent, load_kwh, window):
    thrifty()

    results = commonwatt.run(pair(**{"household.taker.agent": agent}), window=window)

    assert list(results.flows.query("member == 'taker'")["load_kwh"]) == load_kwh


def test_offer_takes_the_place_of_the_strategy_and_settle_sees_the_outcome():
    @commonwatt.agent("seller")
    class Seller(commonwatt.Household):
        def __init__(self, *args):
            super().__init__(*args)
            self.price, self.sold_kwh_by_hour = 0.1, []

        def offer(self, view):
            assert self.view.surplus_kwh == view.surplus_kwh
            return Offer(price_per_kwh=self.price)

        def settle(self):
            self.sold_kwh_by_hour.append(self.shared_out_kwh)
            self.price += 0.02 * (self.shared_out_kwh > 0)

    changes = {"household.giver.agent": "seller", "sharing.rule": "uniform_auction"}
    model = commonwatt.Community(pair(**changes), window=4)
    model.run_model()

    giver = model.agent("giver")
    assert type(giver) is Seller
    assert (giver.strategy, giver.sold_kwh_by_hour) == ("seller", [2, 0, 0, 2])
    assert giver.total("received") == pytest.approx((0.1 + 0.2) + (0.12 + 0.4))


def test_a_view_has_the_coming_interval_and_those_ahead():
    model = commonwatt.Community(pair())
    model.step()

    view = model.agent("giver").view

    assert (view.time.hour, view.step_h, view.buy_per_kwh) == (11, 1, 0.4)
    assert (view.load_kwh, view.generation_kwh, view.deficit_kwh) == (1, 0, 1)
    assert list(view.ahead(2).buy_per_kwh) == [0.4, 0.2]
    assert list(view.ahead(24).generation_kwh) == [0, 0, 5]  # the run ends
    assert model.aggregator.view.deficit_kwh == 3
    assert list(model.aggregator.view.ahead(2).load_kwh) == [3, 3]


def test_a_forecast_errs_as_the_members_offers_will():
    model = commonwatt.Community(pair(**{"household.taker.forecast_error": 0.3}))
    foreseen_kwh, offered_kwh = model.agent("taker").view.ahead(4).load_kwh, []
    while model.running:
        model.step()
        offered_kwh += [*model.offers().query("member == 'taker'")["kwh"]]

    assert list(foreseen_kwh) == pytest.approx(offered_kwh)
    assert 2 not in offered_kwh


def test_every_kind_of_agent_can_be_a_users_own_and_they_act_in_a_fixed_order():
    calls = []

    def own(kind):
        @commonwatt.agent(kind)
        class Own(getattr(commonwatt, kind)):
            def step(self):
                calls.append((self.name, self.view.buy_per_kwh))

            def settle(self):
                calls.append(self.name)

        return kind

    changes = {
        "tariff.buy": 0.2,
        "aggregator.agent": own("Aggregator"),
        "household.taker.battery": {"kwh": 1, "agent": own("Battery")},
        "plant": [{"name": "roof", "pv": {"kwh": 1}, "agent": own("Plant")}],
        "tertiary": [{"name": "bar", "load": {"kwh": 1}, "agent": own("Tertiary")}],
        "battery": [{"name": "store", "kwh": 1, "agent": "Battery"}],
    }
    commonwatt.Community(pair(**changes)).step()

    names = ["aggregator", "bar", "roof", "store", "taker.battery"]
    assert calls == [*((name, pytest.approx(0.2)) for name in names), *names]


def test_a_community_battery_bids_with_its_own_offer():
    @commonwatt.agent("dealer")
    class Dealer(commonwatt.Battery):
        def offer(self, view):
            if view.soc:
                return Offer(0.3, sell_kwh=self.stored_kwh)
            return Offer(0.1, buy_kwh=1)

    changes = {
        "sharing.rule": "pay_as_bid",
        "household.taker.load.kwh": [0, 2, 0, 0],
        "battery": [{"name": "store", "kwh": 1, "round_trip": 1, "agent": "dealer"}],
    }

    store = commonwatt.run(pair(**changes)).members.set_index("member").loc["store"]

    assert store.bill == pytest.approx(0.1 - 0.4 + 0.1)


def test_an_aggregator_changes_the_rule():
    @commonwatt.agent("switch")
    class Switch(commonwatt.Aggregator):
        def step(self):
            self.rule = "mid_market" if self.view.buy_per_kwh > 0.3 else "none"

    flows = commonwatt.run(pair(**{"aggregator.agent": "switch"})).flows

    assert list(flows.query("member == 'taker'")["shared_in_kwh"]) == [0, 0, 0, 2]


def test_any_other_mesa_agent_is_stepped_before_every_interval_from_the_next():
    class Clock(mesa.Agent):
        def __init__(self, model):
            super().__init__(model)
            self.seen = []

        def step(self):
            self.seen.append(self.model.interval)
            if self.seen == [1]:
                self.model.child = getattr(self.model, "child", None) or Clock(
                    self.model
                )
            if len(self.seen) == 2 and self is not self.model.child:
                self.remove()

    model = commonwatt.Community(pair())
    model.step()
    first = Clock(model)
    model.advance_to("2023-06-01T13:00")

    assert (first.seen, model.child.seen) == ([1, 2], [2, 3])


def test_the_members_order_changes_nothing_when_agents_watch_each_other():
    @commonwatt.agent("follower")
    class Follower(commonwatt.Household):
        def step(self):
            homes = self.model.agents.select(agent_type=commonwatt.Household)
            self.load_scale = np.mean(homes.get("load_scale")) * (
                0.5 + self.rng.random()
            )

    def bills(homes):
        changes = {"household": homes, "household.*.agent": "follower"}
        return commonwatt.run(pair(**changes)).members.set_index("member")["bill"]

    homes = PAIR["household"]
    assert bills(homes[::-1]).to_dict() == pytest.approx(bills(homes).to_dict())


def test_an_agent_works_in_a_sweep_and_in_the_planner(tmp_path):
    thrifty()
    scenario = pair(**{"household.taker.agent": "thrifty"})

    grid = {"household.taker.agent.options.above": [0.1, 0.3, 0.5]}
    runs = commonwatt.sweep(
        scenario, tmp_path / "out", grid=grid, report=False, workers=2
    ).runs

    assert list(runs["load_kwh"]) == [4 + 4, 4 + 6, 4 + 8]
    # The giver's PV serves 2 kWh at 0.2 and 1 at 0.4, and 1 and 1 of its own.
    saving = (2 * 0.2 + 0.4) + (0.2 + 0.4) + 3 * 0.05
    assert sum(commonwatt.share(scenario).summary["saving"].values()) == pytest.approx(
        saving
    )


def test_a_fault_in_a_plug_in_file_names_the_line_the_member_and_the_interval(
    scenario_file, tmp_path, capsys
):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        "import commonwatt\n"
        "@commonwatt.agent('mine')\n"
        "class Mine(commonwatt.Household):\n"
        "    def settle(self):\n"
        "        self.load_scale = 0.5 - self.model.interval / 2\n"
    )
    file = scenario_file('[[household]]\nname = "a"\nload.kwh = 1\nagent = "mine"')

    status = main(
        ["run", str(file), "--plugin", str(plugin), "--out", str(tmp_path / "o")]
    )

    message = " ".join(capsys.readouterr().err.split())
    assert status == 2
    assert 'the agent "mine" raised "a.load_scale must be at least 0' in message
    assert 'in interval 1 (2023-06-01 11:00), for "a". Fix line 5.' in message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"household.taker.agent": "thrifti"}, 'Did you mean "thrifty"'),
        ({"household.taker.agent.options.abov": 1}, "options.abov is not an option"),
        ({"household.taker.agent.options.above": "x"}, "above must be a number"),
        (
            {"aggregator.agent": "thrifty"},
            "which is a Household.*commonwatt.Aggregator here",
        ),
    ],
)
def test_a_mistake_in_the_key_is_named(changes, message):
    thrifty()

    with pytest.raises(InputError, match=message):
        pair(**{"household.taker.agent": "thrifty"}).with_changes(changes)


def test_a_class_that_could_not_take_effect_is_refused():
    with pytest.raises(InputError, match="would hide the attribute load_scale"):

        @commonwatt.agent("shadow")
        class Shadow(commonwatt.Household):
            load_scale = 0.5

    with pytest.raises(InputError, match="is not a class of agent"):
        commonwatt.agent("plain")(mesa.Agent)
    with pytest.raises(TypeError, match=r"Register the class with @commonwatt\.agent"):
        thrifty()(commonwatt.Community(pair()))


@pytest.mark.parametrize("name", ["kind", "column", "connect", "objection"])
def test_a_name_that_the_model_needs_cannot_be_taken(name):
    with pytest.raises(InputError, match=f"would hide the attribute {name}"):
        commonwatt.agent("own")(type("Own", (commonwatt.Household,), {name: 0}))
    thrifty()
    model = commonwatt.Community(pair(**{"household.taker.agent": "thrifty"}))
    with pytest.raises(AttributeError, match=name):
        setattr(model.agent("taker"), name, 0)


def test_a_list_that_is_an_option_is_shared_by_no_two_agents_or_runs():
    @commonwatt.agent("diarist")
    class Diarist(commonwatt.Household):
        loads_kwh: list[float] = []  # noqa: RUF012

        def settle(self):
            self.loads_kwh.append(self.load_kwh)

    for _ in range(2):
        model = commonwatt.Community(pair(**{"household.*.agent": "diarist"}))
        model.run_model()

        assert model.agent("giver").loads_kwh == [1, 1, 1, 1]
        assert model.agent("taker").loads_kwh == [2, 2, 2, 2]


def test_a_setting_in_the_midst_of_the_clearing_is_refused():
    @commonwatt.agent("late")
    class Late(commonwatt.Household):
        def offer(self, view):
            self.load_scale = 2
            return Offer()

    with pytest.raises(InputError, match="Set it in step or settle"):
        commonwatt.run(pair(**{"household.taker.agent": "late"}))
