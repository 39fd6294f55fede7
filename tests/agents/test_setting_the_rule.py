"""What is set on an agent has the same effect as the same key in the file."""

import copy

import pytest

import commonwatt

STREET = """
[account]
membership_per_month = 720
incentives.premium.per_kwh = 0.1

[[household]]
name = "a"
load.kwh = [0, 0, 1, 3]
pv.kwh = [5, 6, 0, 0]
battery = { kwh = 1 }
strategy = { name = "markup", markup = 0.4 }

[[household]]
name = "b"
load.kwh = [1, 1, 2, 3]

[[battery]]
name = "store"
kwh = 5
strategy = "truthful"

[[tertiary]]
name = "shop"
load.kwh = 1
"""


def model_of(scenario, **changes):
    return commonwatt.Community(scenario(STREET, {"time.steps": 4, **changes}))


def bills(model):
    while model.running:
        model.step()
    return [model.agent(name).bill for name in ("a", "b", "shop")]


@pytest.mark.parametrize("terms", [{}, {"sharing.one_meter": {"buy": 0.3}}])
@pytest.mark.parametrize(
    ("before", "after"),
    [("none", "mid_market"), ("donation", "pay_as_bid"), ("uniform_auction", "none")],
)
def test_a_rule_set_before_the_first_step_is_as_in_the_file(
    scenario, before, after, terms
):
    stated = model_of(scenario, **{"sharing.rule": after, **terms})
    model = model_of(scenario, **{"sharing.rule": before, **terms})
    shop = model.agent("shop")
    for own in (stated, model):
        own.agent("b").load_scale = 2
        own.agent("a").battery.soc = 0.5

    model.aggregator.rule = after

    assert bills(model) == bills(stated)
    assert (model.agent("shop"), len(model.agents)) == (shop, len(stated.agents))
    assert model.setup.sharing.rule == after


@pytest.mark.parametrize(
    ("before", "missing"), [("none", "account"), ("donation", "meter for a battery")]
)
def test_a_running_model_refuses_a_rule_that_it_is_not_set_up_for(
    scenario, before, missing
):
    model = model_of(scenario, **{"sharing.rule": before})
    model.step()

    with pytest.raises(commonwatt.InputError, match=f"no {missing}.*before the first"):
        model.aggregator.rule = "pay_as_bid"

    assert model.aggregator.rule == before


def test_a_copied_strategy_keeps_its_parameters(scenario):
    model = model_of(scenario, **{"sharing.rule": "pay_as_bid"})

    model.agent("b").strategy = copy.deepcopy(model.agent("a").strategy)
    model.step()

    limits = model.offers().set_index("member")["limit_per_kwh"]
    assert model.agent("b").strategy == "markup"
    assert limits["b"] == pytest.approx(0.20 * (1 - 0.4))
