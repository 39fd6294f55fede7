"""Means over seeds, paired differences, and the sweep of a user's own model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import commonwatt
from commonwatt.runs.analysis.sweeps.statistics import estimate

RULES = ["none", "donation", "uniform_auction"]


def street():
    homes = [
        {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": {"uniform": [1, 5]}}},
        {"name": "b", "load": {"kwh": 3}, "strategy": "zero_intelligence"},
    ]
    time = {"start": "2025-06-01", "zone": "UTC", "steps": 3}
    tariff = {"buy": 0.2, "sell": 0.05}
    return commonwatt.load({"time": time, "tariff": tariff, "household": homes})


@pytest.fixture(scope="module")
def rules(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rules") / "out"
    grid = {"sharing.rule": RULES, "tariff.buy": [0.2, 0.3]}
    return commonwatt.sweep(
        street(),
        folder,
        grid=grid,
        seeds=4,
        workers=0,
        members=False,
        metrics=["saving"],
    )


def savings(sweep, rule):
    is_there = (sweep.runs["sharing.rule"] == rule) & (sweep.runs["tariff.buy"] == 0.3)
    return sweep.runs.loc[is_there, "saving"].to_numpy()


def row(table, rule, **more):
    wanted = {"sharing.rule": rule, "tariff.buy": 0.3, "metric": "saving"} | more
    (found,) = table[(table[[*wanted]] == [*wanted.values()]).all(axis=1)].to_dict(
        "records"
    )
    return found


def test_a_mean_has_students_interval(rules):
    found, values = row(rules.means, "donation"), savings(rules, "donation")

    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found["mean"], found["seeds"]) == pytest.approx((values.mean(), 4))
    assert (found["ci_low"], found["ci_high"]) == pytest.approx(tuple(interval))


def test_rules_are_compared_seed_by_seed_in_the_table_and_the_report(rules):
    saved = pd.read_parquet(rules.folder / "differences.parquet")
    found = row(saved, "donation", key="sharing.rule", against="none")

    pair = savings(rules, "donation"), savings(rules, "none")
    interval = stats.ttest_rel(*pair).confidence_interval()
    assert (found["ci_low"], found["ci_high"]) == pytest.approx(tuple(interval))
    by_rule = saved.query("key == 'sharing.rule' and metric == 'saving'")
    assert len(by_rule) == 3 * 2  # each pair of rules, at each price
    margin = (interval.high - interval.low) / 2
    cell = f"{np.subtract(*pair).mean():.2f} \N{PLUS-MINUS SIGN} {margin:.2f}"
    assert cell in (rules.folder / "report.html").read_text("utf-8")


def test_seeds_of_behaviour_change_the_bids_and_not_the_output(tmp_path):
    auction = street().with_changes({"sharing.rule": "uniform_auction"})

    found = commonwatt.sweep(
        auction, tmp_path / "out", behaviour_seeds=3, workers=0, report=False
    )

    assert found.runs["generation_kwh"].nunique() == 1
    assert found.runs["clearing_price"].nunique() == 3
    assert set(found.means["seeds"]) == {3}


class Shocked(commonwatt.Community):
    def __init__(self, scenario):
        super().__init__(
            scenario,
            model_reporters={"scale": lambda model: model.agent("b").load_scale},
            agent_reporters={"kind": "kind"},
        )

    def step(self):
        self.agent("b").load_scale = self.interval + self.setup.seed
        super().step()


def test_a_sweep_runs_a_subclass_and_keeps_its_reporters(tmp_path):
    def sweep(**options):
        return commonwatt.sweep(
            street(), tmp_path / "out", seeds=2, workers=0, report=False, **options
        )

    sweep(model=Shocked)
    found = sweep(model=Shocked, metrics=["scale"])  # which only reports it again

    assert list(found.runs["load_kwh"]) == [3 * (0 + 1 + 2), 3 * (1 + 2 + 3)]
    assert list(found.runs["scale"]) == [2, 3]
    assert list(found.reporters["scale"]) == [0, 1, 2, 1, 2, 3]
    assert list(found.reporters["time"].dt.hour) == [0, 1, 2] * 2
    assert set(found.agent_reporters.query("name == 'b'")["kind"]) == {"household"}
    with pytest.raises(commonwatt.InputError, match="the model Shocked"):
        sweep()


def test_the_interval_counts_the_error_of_seeds_of_behaviour_that_all_seeds_share():
    # The seed changes nothing, so there are really only three repeats.
    by_seeds = np.tile([1.0, 2.0, 6.0], (4, 1))[..., None]

    mean, low, high, _ = (own[0] for own in estimate(by_seeds))

    assert mean == 3
    assert (low, high) == pytest.approx(stats.t.interval(0.95, 2, 3, (7 / 3) ** 0.5))
