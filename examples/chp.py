"""A CHP unit that follows the demand for heat, and shares the electricity it makes."""

import commonwatt


@commonwatt.asset("heat_led_chp")
class HeatLedChp(commonwatt.Asset):
    """A boiler makes the heat that is beyond the unit's power."""

    kw: float  # of electricity
    heat_kwh: commonwatt.Series
    power_to_heat: float = 0.5
    fuel_per_kwh: float = 0.08  # of electricity, less the boiler's fuel that it saves
    co2_kg_per_kwh: float = 0.22  # counted in the same way

    def operate(self, view: commonwatt.AssetView) -> commonwatt.Flow:
        kwh = min(self.heat_kwh * self.power_to_heat, self.kw * view.step_h)
        cost, co2_kg = kwh * self.fuel_per_kwh, kwh * self.co2_kg_per_kwh
        return commonwatt.Flow(generation_kwh=kwh, cost=cost, co2_kg=co2_kg)


HEAT_KW = [1] * 6 + [8] * 3 + [2] * 8 + [6] * 5 + [1] * 2  # by the hour of the day
CHP = {"kw": 3, "heat_kwh": {"pattern": {"hours": HEAT_KW}}}

if __name__ == "__main__":
    changes = {"time.steps": 24, "household.family.pv": {}}
    without = commonwatt.load("street", changes=changes)
    scenario = without.with_changes({"household.family.assets.heat_led_chp": CHP})
    before, after = commonwatt.run(without), commonwatt.run(scenario)

    family = after.flows.query("member == 'family'").assign(heat_kwh=HEAT_KW)
    hours = family.set_index("time")[["heat_kwh", "generation_kwh", "shared_out_kwh"]]
    print(hours.round(2), after.assets, sep="\n")
    for name, results in {"Without": before, "With": after}.items():
        import_kwh = results.community["grid_import_kwh"]
        print(f"{name} the unit, the street imports {import_kwh:.0f} kWh in the day.")
