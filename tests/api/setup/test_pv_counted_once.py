"""A meter's import is already net of the PV behind it."""

import pytest

NOON = [0] * 11 + [2, 2] + [0] * 11
NIGHT = [1] * 11 + [0, 0] + [1] * 11


def test_an_inverters_file_beside_its_homes_meter_makes_no_plant(folder):
    folder.table("anna.csv", {"Import (kWh)": NIGHT, "Export (kWh)": NOON})
    folder.table("anna-pv.csv", {"PV production (kWh)": NOON})
    folder.table("school-pv.csv", {"PV production (kWh)": NOON})

    tables = folder.init("--place", "lisbon")

    assert [plant["pv"]["file"] for plant in tables["plant"]] == ["school-pv.csv"]
    assert "anna.csv already hold" in folder.said


def test_generation_is_not_taken_from_imports_again(folder):
    folder.table("anna.csv", {"Import (kWh)": 1, "PV production (kWh)": NOON})

    folder.init("--place", "lisbon")

    anna = folder.run().loc["home-1"]
    assert anna["metered_import_kwh"] == pytest.approx(48)
    assert "its PV is left out" in folder.said
