import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import commonwatt

MARKET = {
    "time.steps": 30,
    "sharing.rule": "continuous_auction",
    "sharing.fee": 0.01,
    "household.*.forecast_error": 0.2,
}


@pytest.fixture
def street():
    return commonwatt.load("street", changes=MARKET)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_environment_passes_pettingzoos_own_tests(street):
    parallel_api_test(commonwatt.parallel_env(street), num_cycles=100)
    parallel_seed_test(lambda: commonwatt.parallel_env(street, ["family", "school"]))


@pytest.mark.parametrize("scheme", [None, "france", "italy", "spain"])
def test_truthful_actions_replay_the_run_and_rewards_sum_to_the_gain(street, scheme):
    if scheme:
        street = street.with_changes({"scheme": scheme, "tariff.buy": 0.2})
    env = commonwatt.parallel_env(street)
    observations, _ = env.reset()
    earned = 0
    while env.agents:
        foreseen_kwh = observations["family"][:2].sum()
        observations, rewards, *_ = env.step(dict.fromkeys(env.agents, (0, 1)))
        earned += np.array(list(rewards.values()))
        offered_kwh = env.model.offers().query("member == 'family'")["kwh"].sum()
        assert offered_kwh == pytest.approx(foreseen_kwh, abs=1e-6)

    homes = commonwatt.run(street).members.query("kind == 'household'")
    assert list(earned) == pytest.approx(list(homes["joining_gain"]))


def test_an_action_sets_the_price_and_the_amount(scenario):
    homes = [
        {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": 4}},
        {"name": "b", "load": {"kwh": 9}},
    ]
    env = commonwatt.parallel_env(
        scenario(
            "",
            {"household": homes, "sharing": {"rule": "uniform_auction", "rounds": 3}},
        ),
        ["a"],
    )
    env.reset()

    observations, rewards, *_ = env.step({"a": [0.6, 0.5]})

    assert list(observations["a"][-2:]) == pytest.approx([0.17, 1])
    assert rewards == pytest.approx({"a": 2 * ((0.14 + 0.20) / 2 - 0.05)})
    with pytest.raises(commonwatt.InputError, match='The action of "a"'):
        env.step({})


@pytest.mark.parametrize(
    ("terms", "reward"),
    [
        # It saves 0.20 and pays 0.03 on each of 4 kWh.
        ({"tariff.charges.network": {"per_kwh": 0.03, "on": "shared"}}, 4 * 0.17),
        # Its bill is the same, and it gets half of the premium.
        (
            {"sharing.virtual": True, "account.incentives.premium.per_kwh": 0.1},
            4 * 0.1 / 2,
        ),
    ],
)
def test_the_reward_counts_charges_and_incentives(scenario, terms, reward):
    homes = [
        {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": 4}},
        {"name": "b", "load": {"kwh": 9}},
    ]
    env = commonwatt.parallel_env(scenario("", {"household": homes, **terms}), ["b"])
    env.reset()

    rewards = [env.step({"b": [0, share]})[1]["b"] for share in (1, 0)]

    assert rewards == pytest.approx([reward, 0])


def test_each_episode_has_a_seed_of_its_own(street):
    env = commonwatt.parallel_env(street, "flat")

    seeds = [
        env.reset(seed=seed) and env.model.setup.seed for seed in (None, None, 7, None)
    ]

    assert (seeds, len(env.agents)) == ([0, 1, 7, 8], 6)
