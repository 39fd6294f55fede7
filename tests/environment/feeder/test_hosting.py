import json
import math

import pandas as pd
import pytest

from commonwatt import InputError, hosting_capacity
from commonwatt.cli import main

# At the limit of 440 V, one ohm carries 440 V x 40 V = 17.6 kW.
ONE_OHM = [("grid", "a", 1)]
SOLAR = {"pv": {"kwh": [4, 10], "kwp": 12}}


def just_below(found, expected):
    return all(0.995 * e <= f <= e for f, e in zip(found, expected, strict=True))


def test_each_battery_adds_what_it_can_take_at_the_peak(wired):
    home = SOLAR | {"battery": {"kwh": 100, "kw": 2}}
    store = {"name": "store", "kwh": 100, "kw": 5}
    feeder = {"at": {"store": "a"}, "curtail": True}

    found = hosting_capacity(
        wired(ONE_OHM, {"a": home}, battery=[store], feeder=feeder)
    )

    table = found.table
    assert table["storage"].tolist() == ["all", "own", "none"]
    assert just_below(table["pv_scale"], [2.46, 1.96, 1.76])
    assert just_below(table["pv_kwp"], [29.52, 23.52, 21.12])
    assert set(table["limit"]) == {"voltage"}
    assert set(table["time"].dt.hour) == {11}


def test_an_overload_from_demand_does_not_count_against_pv(wired):
    # 100 A through 0.01 ohm: 69.3 kW, and 0.3 kW of losses.
    home = {"load": {"kwh": [90, 0]}, "pv": {"kwh": [0, 100]}}

    table = hosting_capacity(wired([("grid", "a", 0.01)], {"a": home})).table

    assert table[["storage", "limit"]].to_numpy().tolist() == [["none", "line"]]
    assert just_below(table["pv_scale"], [(40 * math.sqrt(3) + 0.3) / 100])


def test_pv_that_a_contract_holds_back_has_no_limit(wired):
    home = SOLAR | {"tariff": {"export_limit_kw": 5}}

    found = hosting_capacity(wired(ONE_OHM, {"a": home}))

    assert found.table["pv_scale"].isna().all()
    assert json.loads(json.dumps(found.summary, allow_nan=False))["storage"] == {
        "none": dict.fromkeys(["pv_scale", "pv_kwp", "time", "year"]) | {"limit": ""}
    }
    assert "no size of these panels reaches a limit" in found.sentences()[0]


@pytest.mark.parametrize(
    ("lines", "home", "message"),
    [
        (ONE_OHM, {}, "has no PV to scale"),
        (ONE_OHM, SOLAR | {"load": {"kwh": 50}}, "no convergence in interval 0"),
    ],
)
def test_a_question_without_an_answer_is_refused(wired, lines, home, message):
    with pytest.raises(InputError, match=message):
        hosting_capacity(wired(lines, {"a": home}))


def test_the_command_saves_and_reports_it(scenario_file, tmp_path, capsys):
    home = '[[household]]\nname = "a"\nload = { kwh = 0 }\npv = { kwh = 10 }'
    command = ["hosting", str(scenario_file(home)), "--out", str(tmp_path / "out")]
    assert main(command) == 2
    assert "feeder has no power flow" in capsys.readouterr().err

    assert main([*command, "--set", "feeder.transformer.kva=50"]) == 0

    assert pd.read_csv(tmp_path / "out/hosting.csv")["pv_scale"][0] == pytest.approx(
        5, 0.01
    )
    said = capsys.readouterr().out.splitlines()[1]
    assert "With more, a transformer is overloaded on 1 June 2023 at 10:00" in said
    assert "a transformer is overloaded" in (tmp_path / "out/report.html").read_text(
        "utf-8"
    )
