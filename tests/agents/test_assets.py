"""Wind, the generator, and users' own assets."""

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import Flow, InputError
from commonwatt.agents.assets.wind import power_share
from commonwatt.config import plugins


@pytest.fixture(autouse=True)
def chp(monkeypatch):
    plugins.ASSETS.names()
    monkeypatch.setattr(plugins.ASSETS, "plugins", dict(plugins.ASSETS.plugins))

    @commonwatt.asset("chp")
    class Chp(commonwatt.Asset):
        kw: float
        fuel_per_kwh: float = 0.12

        def operate(self, view):
            kwh = min(view.deficit_kwh, self.kw * view.step_h)
            return Flow(kwh, cost=kwh * self.fuel_per_kwh, co2_kg=kwh * 0.3)


def street(*homes, **tables):
    return commonwatt.load(
        {
            "time": {"start": "2023-01-01", "zone": "UTC", "steps": 2},
            "tariff": {"buy": 0.2, "sell": 0.05},
            "grid": {"co2_g_per_kwh": 500},
            "household": list(homes),
            **tables,
        }
    )


def home(name, load_kwh, **keys):
    return {"name": name, "load": {"kwh": load_kwh}, **keys}


def members(*homes, **tables):
    return commonwatt.run(street(*homes, **tables)).members.set_index("member")


YEARS = {"start": "2023-01-01", "zone": "UTC", "years": 3}


def test_an_asset_acts_after_pv_and_before_the_battery():
    battery = {"kwh": 5, "round_trip": 1, "soc_start": 1}
    a = home(
        "a", [3, 5], pv={"kwh": [2, 1]}, battery=battery, assets={"chp": {"kw": 2}}
    )

    results = commonwatt.run(street(a))

    assert list(results.flows["generation_kwh"]) == [2 + 1, 1 + 2]
    assert list(results.flows["from_storage_kwh"]) == [0, 2]
    assert results.assets.to_numpy().tolist() == [
        ["a", "chp", 2, 3, 0, pytest.approx(0.36), pytest.approx(0.9)]
    ]
    assert results.community["co2_avoided_kg"] == pytest.approx(8 * 0.5 - 0.9)


def test_it_has_costs_and_can_be_bought_later():
    chp = {"kw": 1, "cost": 100, "cost_per_kw": 900, "om": 10, "bought": 2}
    finance = {"discount_rate": 0, "cost_escalation": 0.1}

    results = commonwatt.run(
        street(home("a", 2, assets={"chp": chp}), time=YEARS, finance=finance)
    )

    running = 8760 * 0.12 + 10
    assert list(results.years["om"]) == pytest.approx(
        [0, 1.1 * running, 1.21 * running]
    )
    assert results.community["npv"] == pytest.approx(
        2 * 8760 * 0.2 - 2.31 * running - 1.1 * 1000
    )


def test_an_existing_asset_is_in_the_baseline_and_saves_nothing():
    a = members(home("a", 2, assets={"chp": {"kw": 1, "existing": True}})).loc["a"]

    assert (a.baseline_bill, a.saving, a.om, a.co2_avoided_kg) == (0.4, 0, 0, 0)


def test_a_device_has_costs():
    heater = {"heat_kwh": 0.1, "cost": 300, "om": 5, "lifetime": 2}

    a = members(home("a", 0, water_heater=heater), time=YEARS).loc["a"]

    assert (a.investment, a.om, a.replacements) == (300, 15, 300)


@pytest.mark.parametrize("window", [1, 7, 500])
def test_an_asset_with_state_and_a_series_is_the_same_at_any_window(window):
    @commonwatt.asset("dryer")
    class Dryer(commonwatt.Asset):
        """Runs once 3 kWh of work have come together."""

        work_kwh: commonwatt.Series
        waiting_kwh = 0.0

        def operate(self, view):
            self.waiting_kwh += self.work_kwh
            kwh = self.waiting_kwh if self.waiting_kwh >= 3 else 0
            self.waiting_kwh -= kwh
            return Flow(load_kwh=kwh)

    battery = {"kwh": 3, "round_trip": 1, "dispatch": "optimal"}
    a = home("a", 0, assets={"dryer": {"work_kwh": [1, 1, 2] * 16}}, battery=battery)
    time = {"start": "2023-01-01", "zone": "UTC", "steps": 48}
    tariff = {"buy": [0.1, 0.2, 0.4] * 16, "sell": 0}

    results = commonwatt.run(street(a, time=time, tariff=tariff), window=window)

    assert list(results.flows["load_kwh"]) == [0, 0, 4] * 16
    assert results.community["bill"] == pytest.approx(16 * (3 * 0.1 + 0.4))


GENERATOR = {"kw": 5, "fuel_per_kwh": 0.10, "co2_g_per_kwh": 700}


@pytest.mark.parametrize(
    ("tariff", "made_kwh"),
    [({"buy": 0.2}, 2), ({"buy": 0.08}, 0), ({"buy": 0.2, "sell": 0.15}, 10)],
)
def test_a_generator_runs_only_where_it_beats_the_grid(tariff, made_kwh):
    a = members(home("a", 1, generator=GENERATOR, tariff=tariff)).loc["a"]

    assert a.generation_kwh == made_kwh
    assert a.om == pytest.approx(0.10 * made_kwh)


@pytest.mark.parametrize(
    ("rule", "price"),
    [
        ("donation", 0.10),
        ("bill_sharing", 0.10),
        ("mid_market", 0.15),
        ("pay_as_bid", 0.2),
    ],
)
def test_a_generator_makes_what_neighbours_buy(rule, price):
    homes = home("a", 1, generator=GENERATOR), home("b", [3, 0])
    cheap = home("c", 1, tariff={"buy": 0.05})

    results = commonwatt.run(street(*homes, cheap, sharing={"rule": rule}))

    table = results.members.set_index("member")
    assert (table.generation_kwh["a"], table.shared_in_kwh["c"]) == (2 + 3, 0)
    assert list(results.assets.iloc[0, 3:]) == pytest.approx([5, 0, 0.5, 3.5])
    assert results.community["joining_gain"] == pytest.approx(3 * (0.2 - 0.1))
    assert results.trades("2023-01-01")["price_per_kwh"][0] == pytest.approx(price)
    if rule != "bill_sharing":
        assert table.joining_gain["a"] == pytest.approx(3 * (price - 0.10))


def test_free_surplus_goes_before_fuel_and_the_cheaper_generator_before_the_dearer():
    plants = [
        {"name": "dear", "generator": GENERATOR | {"fuel_per_kwh": 0.14}},
        {"name": "cheap", "generator": GENERATOR},
        {"name": "roof", "pv": {"kwh": 2}},
    ]

    table = members(home("a", [6, 9]), plant=plants)

    assert list(table.generation_kwh[1:]) == [2, 9, 4]
    assert table.om["a"] == pytest.approx(2 * 0.14 + 9 * 0.10)  # it owns them all


def test_fair_shares_divide_the_saving_less_the_fuel():
    homes = home("a", 1, generator=GENERATOR), home("b", 3)

    saving = commonwatt.share(street(*homes)).summary["saving"]

    # Each kWh saves 0.10. Alone, a makes 2; the 6 for b are the gain of both.
    assert saving == pytest.approx({"a": 0.2 + 0.3, "b": 0.3})


def test_the_power_curve_rises_with_the_cube_and_stops_in_a_storm():
    shares = power_share(np.array([2, 3, 6, 12, 25, 26.0]), 3, 12, 25)

    assert list(shares) == pytest.approx([0, 0, (216 - 27) / (1728 - 27), 1, 1, 0])


def test_wind_follows_the_weather_at_its_hub(real_data):
    import pvlib

    file = real_data / "weather" / "azores-lajes.epw"
    plant = {"name": "hill", "wind": {"kw": 20, "hub_m": 40, "shear_exponent": 0.5}}
    time = {**YEARS, "zone": "Atlantic/Azores", "years": 1}

    table = members(home("a", 1), plant=[plant], site={"weather": str(file)}, time=time)

    at_hub = 2 * pvlib.iotools.read_epw(file)[0]["wind_speed"]
    share = ((at_hub**3 - 27) / 1701).clip(0, 1).where(at_hub <= 25, 0)
    assert table.generation_kwh["hill"] == pytest.approx(20 * share.sum())


def test_wind_from_a_file_follows_a_new_size(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = pd.date_range("2023-01-01", periods=2, freq="h")
    pd.DataFrame({"time": times, "generation_kwh": [4, 6]}).to_csv("w.csv", index=False)
    scenario = street(
        home("a", 1), plant=[{"name": "p", "wind": {"kw": 10, "file": "w.csv"}}]
    )

    grid = {"plant.p.wind.kw": [10, 5]}
    runs = commonwatt.sweep(scenario, "out", grid=grid, workers=1, report=False).runs

    assert list(runs["generation_kwh"]) == [10, 5]


def test_a_users_asset_is_swept_on_workers(tmp_path):
    scenario = street(home("a", 3, assets={"chp": {"kw": 1}}))
    grid = {"household.a.assets.chp.kw": [1, 2]}

    runs = commonwatt.sweep(
        scenario, tmp_path / "o", grid=grid, workers=2, report=False
    ).runs

    assert list(runs["generation_kwh"]) == [2, 4]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assets": {"chb": {"kw": 1}}}, r'assets\.chb is "chb".*Did you mean "chp"'),
        ({"assets": {"chp": {"kww": 1}}}, r'assets\.chp\.kww is not an option.*"kw"'),
        ({"generator": {"kw": 1}}, r"a\.generator\.fuel_per_kwh is missing"),
        ({"wind": {"kw": -1}}, r"a\.wind\.kw must be at least 0"),
        ({"wind": {"kw": 1, "kwh": [1]}}, r"a\.wind\.kwh has 1 values, for 2"),
        ({"wind": {"kw": 1}}, "needs the wind speed, which this weather does not have"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        members(home("a", 1, **keys), site={"climate": "lisbon"})


@pytest.mark.parametrize(
    ("operate", "problem"),
    [
        (
            lambda view: Flow(np.nan if view.time.hour else 0),
            "not finite in interval 1",
        ),
        (lambda view: Flow(load_kwh=-1), "negative"),
        (lambda view: Flow("some"), "other than a number"),
        (lambda view: 3, "returned int"),
        (lambda view: view.temp_air_c, "needs_weather = True"),
    ],
)
def test_a_fault_names_the_asset_the_interval_and_the_member(operate, problem):
    commonwatt.asset("odd")(
        type("Odd", (commonwatt.Asset,), {"operate": staticmethod(operate)})
    )

    with pytest.raises(InputError, match=f'the asset "odd".*{problem}.*for "a"'):
        members(home("a", 1, assets={"odd": {"cost": 1}}))


@pytest.mark.parametrize("seed", range(12))
def test_energy_and_money_are_conserved_at_any_window(seed):
    rng = np.random.default_rng(seed)

    def kwh(most):
        return rng.uniform(0, most, 24) * (rng.random(24) < 0.7)

    fuel = {"kw": 1, "fuel_per_kwh": rng.uniform(0.02, 0.25)}
    homes = [
        home("a", kwh(2), generator=fuel, battery={"kwh": 2}, pv={"kwh": kwh(2)}),
        home("b", kwh(3), wind={"kw": 2, "kwh": kwh(2)}, assets={"chp": {"kw": 0.5}}),
        home("c", kwh(3), strategy="zip"),
    ]
    rule = plugins.RULES.built_in[1 + seed]
    scenario = street(
        *homes,
        time={"start": "2023-01-01", "zone": "UTC", "steps": 24, "step": "30min"},
        plant=[{"name": "p", "generator": GENERATOR}],
        battery=[{"name": "store", "kwh": 1}],
        tertiary=[home("shop", kwh(4))],
        sharing={"rule": rule, "settlement": ["30min", "1h"][seed % 2]},
    )

    results = commonwatt.run(scenario)

    flows = results.flows.filter(like="_kwh").rename(columns=lambda name: name[:-4])
    np.testing.assert_allclose(
        flows.eval("generation + shared_in + from_storage + grid_import"),
        flows.eval("load + shared_out + sold + to_storage + grid_export"),
        atol=1e-9,
    )
    to_grid = 0.2 * flows.grid_import.sum() - 0.05 * flows.grid_export.sum()
    kept = results.account["balance"]
    assert results.members["bill"].sum() == pytest.approx(to_grid + kept)
    assert results.community["om"] == pytest.approx(results.assets["cost"].sum())
    assert results.flows.equals(commonwatt.run(scenario, window=2).flows)


@pytest.mark.parametrize("options", [{}, {"tanks_kwh": [1.0]}])
def test_a_list_that_is_an_option_is_not_shared_with_the_baseline_or_others(options):
    @commonwatt.asset("tanks")
    class Tanks(commonwatt.Asset):
        tanks_kwh: list[float] = [1.0]  # noqa: RUF012

        def operate(self, view):
            return Flow(self.tanks_kwh.pop() if self.tanks_kwh else 0)

    table = members(
        home("a", 2, count=2, assets={"tanks": options | {"existing": True}})
    )

    assert list(table["generation_kwh"]) == [1, 1]
    assert list(table["baseline_bill"]) == pytest.approx([3 * 0.2, 3 * 0.2])


def test_a_given_wind_output_follows_a_size_that_is_set_between_steps():
    model = commonwatt.Community(street(home("a", 1, wind={"kw": 4, "kwh": 3})))
    model.step()

    model.agent("a").assets["wind"].kw = 2
    model.step()

    assert list(model.results().flows["generation_kwh"]) == [3, 1.5]


def test_the_weights_by_surplus_and_deficit_count_wind_as_they_count_pv(scenario):
    def divided(**own):
        homes = [
            {"name": "a", "load": {"kwh": [1, 1]}, **own},
            {"name": "b", "load": {"kwh": [2, 1]}},
        ]
        return commonwatt.run(scenario("", {"household": homes})).ledger.merit.weights()

    # a has all the surplus, and then half of the deficit.
    expected = pytest.approx([2 + 0.5, 0 + 0.5])
    assert divided(wind={"kw": 3, "kwh": [3, 0]}) == expected
    assert divided(pv={"kwh": [3, 0]}) == expected
