"""A regulator that makes a street share its energy once the transformer overloads.

A rule alone moves money and not power. Sharing relieves the transformer because it
brings the community's battery into use, which stands idle under the rule "none".
"""

import mesa

import commonwatt


class Regulator(mesa.Agent):
    overloaded_at = None

    def step(self) -> None:
        if self.overloaded_at is None and self.model.grid.transformer_loading > 1:
            self.overloaded_at = self.model.now
            self.model.aggregator.rule = "donation"


if __name__ == "__main__":
    changes = {"time.start": "2026-06-01", "time.steps": 7 * 24, "tertiary": []}
    changes |= {"feeder.transformer.kva": 7, "battery.store.kwh": 60}
    scenario = commonwatt.load("street", changes=changes | {"sharing.rule": "none"})
    model = commonwatt.Community(scenario)
    regulator = Regulator(model)
    model.run_model()

    print(f"The regulator acts after the overload of {regulator.overloaded_at:%c}.")
    runs = {"Without": commonwatt.run(scenario), "With": model.results()}
    for name, results in runs.items():
        hours = results.feeder.totals["transformer_overload_h"]
        print(f"{name} it, the transformer is overloaded for {hours:.0f} hours.")
