"""A number out of range gets the remedy that fits it."""

import pytest

import commonwatt
from commonwatt.config.schema.devices import Appliance, HeatPump, Vehicle, WaterHeater
from commonwatt.config.schema.feeder import Feeder
from commonwatt.config.schema.sizing import Sizing
from commonwatt.config.validation import validate, validate_value
from commonwatt.runs.analysis.uncertainty.assess import Draws


@pytest.mark.parametrize(
    ("table", "keys", "remedy"),
    [
        (Vehicle, {"daily_kwh": 8, "kw": 7400}, "It is in kW: for 7400 W, write 7.4."),
        (Vehicle, {"daily_kwh": 8000}, "for 8000 Wh, write 8."),
        (Vehicle, {"daily_kwh": 8, "battery_kwh": 6e4}, "for 60000 Wh, write 60."),
        (Vehicle, {"daily_kwh": 8, "kw": 1e9}, "It is in kW: check the unit."),
        (Vehicle, {"daily_kwh": -8}, "Check its sign and unit."),
        (Appliance, {"kwh": 900}, "for 900 Wh, write 0.9."),
        (WaterHeater, {"annual_kwh": 1.5e6}, "for 1500000 Wh, write 1500."),
        (WaterHeater, {"annual_kwh": 1, "store_kwh": 8000}, "for 8000 Wh, write 8."),
        (HeatPump, {"annual_kwh": 4e6}, "for 4000000 Wh, write 4000."),
        (HeatPump, {"annual_kwh": 1, "kw": 3000}, "for 3000 W, write 3."),
        (Sizing, {"module_kwp": 430}, "for 430 Wp, write 0.43."),
        (Feeder, {"branches": 0}, "Give 1 or more."),
    ],
)
def test_the_remedy_fits_the_key(table, keys, remedy):
    with pytest.raises(commonwatt.InputError) as refusal:
        validate(table, keys)

    assert str(refusal.value).endswith(remedy)


def test_a_depots_charger_and_a_buildings_heat_pump_are_taken():
    bus = validate(Vehicle, {"daily_kwh": 400, "battery_kwh": 700, "kw": 600})
    pump = validate(HeatPump, {"annual_kwh": 1.2e6, "kw": 400, "store_kwh": 2000})

    assert (bus.kw, pump.kw) == (600, 400)


@pytest.mark.parametrize(
    ("draws", "said"),
    [
        (1, "--draws must be at least 2, but is 1. Give 2 or more."),
        (10**6, "--draws must be at most 100000, but is 1000000. Give 100000 or less."),
    ],
)
def test_a_count_is_told_its_nearest_value(draws, said):
    with pytest.raises(commonwatt.InputError) as refusal:
        validate_value(Draws, draws, place="--draws")

    assert str(refusal.value) == said
