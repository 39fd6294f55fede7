"""Mesa's own `batch_run` on the model. Run it with: python examples/batch_run.py

An example, not a promise: Mesa 4 drops `batch_run`. `commonwatt sweep` stays.
"""

import mesa
import pandas as pd

import commonwatt


def saving(model: commonwatt.Community) -> float:
    """Of the households and plants, so far."""
    kinds = commonwatt.Household, commonwatt.Plant
    return sum(agent.saving for agent in model.agents if isinstance(agent, kinds))


class Street(commonwatt.Community):
    """`batch_run` passes each parameter as a keyword, and Mesa 3.5 adds `rng`."""

    def __init__(self, rule: str, store_kwh: float, rng: int | None = None) -> None:
        changes = {
            "time.steps": 7 * 24,
            "sharing.rule": rule,
            "battery.store.kwh": store_kwh,
        }
        scenario = commonwatt.load("street", changes=changes)
        super().__init__(scenario, rng=rng, model_reporters={"saving": saving})


if __name__ == "__main__":
    rows = mesa.batch_run(
        Street,
        {"rule": ["none", "donation"], "store_kwh": [5, 15]},
        max_steps=7 * 24,  # or it would stop after 1,000, however long the scenario
        display_progress=False,
    )
    table = pd.DataFrame(rows)[["rule", "store_kwh", "saving"]]
    print(table)
