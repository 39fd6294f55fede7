"""A run of a user's subclass of `Community`, with the reporters that it adds."""

from typing import Any

import pandas as pd

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.model import Community
from commonwatt.runs.results.results import Results
from commonwatt.runs.stepping import run_to


def run_own_model(
    cls: type[Community], scenario: Scenario
) -> tuple[Results, dict[str, float], dict[str, pd.DataFrame]]:
    """Run the model to its end, or until it stops itself.

    Returns its results, the last value of each of its own model reporters that is a
    number, and the tables of its "reporters" and of its "agent_reporters".
    """
    model = cls(scenario)
    collector = model.datacollector
    # A subclass's own step, and its reporters, may need to see every interval.
    if cls.step is Community.step and not collector.own_reporters:
        model.window = model.inputs.best_window
    try:
        run_to(model, model.clock.intervals, lambda: not model.running)
        tables, last = {}, {}
        if names := collector.own_reporters:
            table = collector.get_model_vars_dataframe()[["year", "time", *names]]
            tables["reporters"] = table
            last = {name: _last_number(table[name]) for name in names}
        by_agent = [
            collector.get_agenttype_vars_dataframe(kind)
            for kind in collector.agenttype_reporters
        ]
        if collector.agent_reporters:
            by_agent.append(collector.get_agent_vars_dataframe())
        if by_agent:
            joined = pd.concat(by_agent).groupby(level=[0, 1]).first()
            tables["agent_reporters"] = joined.reset_index(drop=True)
        numbers = {name: own for name, own in last.items() if own is not None}
        return model.results(), numbers, tables
    finally:
        model.close()


def _last_number(column: pd.Series) -> float | None:
    value: Any = column.iloc[-1]
    is_number = pd.api.types.is_number(value) or pd.api.types.is_bool(value)
    return float(value) if is_number else None
