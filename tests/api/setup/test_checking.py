from pathlib import Path

import pytest

from commonwatt.cli import main
from commonwatt.setup.checking import check

HOME = """
[[household]]
name = "a"
load = { kwh = 1 }
"""


@pytest.fixture
def problems(scenario_file):
    def problems(text, **head):
        file = scenario_file(text, **head)
        return [line.removeprefix(f"{file}: ") for line in check(file).problems]

    return problems


def places(lines):
    return sorted(Path(line.split()[0]).name for line in lines)


def test_mistakes_of_every_stage_are_listed_together_and_each_once(problems, tmp_path):
    (tmp_path / "empty.csv").write_text("")
    (tmp_path / "sky.epw").write_text("no weather")
    (tmp_path / "two.csv").write_text(
        "time,x (kWh),y (kWh)\n2023-06-01 10:00,1,2\n2023-06-01 11:00,1,2\n"
    )

    found = problems("""
        [site]
        weather = "sky.epw"
        [finanse]
        [grid]
        co2 = 1
        co3 = 2
        [[household]]
        name = "a"
        load = { anual_kwh = 3000 }
        pv = { kwp = 3, tilt = 100, losses = 14 }
        battery = { kwh = -1, kw = "2" }
        [[household]]
        name = "b"
        load = { file = "empty.csv" }
        pv = { kwh = [1, 2, 3] }
        [[household]]
        name = "c"
        load = { file = "two.csv", column = "p" }
        pv = { file = "two.csv", column = "q" }
        [[household]]
        name = "c"
        load = { file = "gone.csv", column = "x" }
        [[plant]]
        name = "roof"
        pv = { kwp = 5 }
        owners = { a = 0.5, z = 0.5 }
    """)

    assert places(found) == [
        "empty.csv:",
        "finanse",
        "grid.co2",
        "grid.co3",
        "household.a.battery.kw",
        "household.a.battery.kwh",
        "household.a.load.anual_kwh",
        "household.a.pv.losses",
        "household.a.pv.tilt",
        "household.b.pv.kwh",
        "household.c",
        "household.c.load.file",
        "plant.roof.owners.z",
        "sky.epw:",
        "two.csv:",
        "two.csv:",
    ]


def test_a_problem_names_its_variants_unless_all_have_it(problems):
    found = problems(
        HOME
        + """
battery = { kwh = 1, round_trip = 86 }
[variants.plain]
[variants.wrong]
sharing.rule = "donaton"
[variants.lost]
household.z.load.kwh = 2
"""
    )

    assert places(found) == [
        "household.a.battery.round_trip",
        "household.z",
        "sharing.rule",
    ]
    assert found[1].endswith(". (Variant wrong.)")
    assert problems(HOME + "cout = 2\n[variants.x]\n[variants.y]") == [
        'household.a.cout is not a known key. Did you mean "count"?'
    ]


def test_a_mistake_in_the_defaults_is_given_once(problems):
    text = (
        "[household_defaults]\npv = { kwh = -1 }\n" + HOME + HOME.replace('"a"', '"b"')
    )

    (found,) = problems(text)

    assert found.endswith("for every household. The same in household.b.")


def test_a_wrong_calendar_is_not_blamed_on_lists_or_files(problems, tmp_path):
    (tmp_path / "m.csv").write_text(
        "time,kWh\n2023-06-01 10:00,1\n2023-06-01 11:00,1\n"
    )
    head = '[time]\nstart = 2023-06-01T10:00:00\nzone = "Lisbon"\nsteps = 2\n'
    home = HOME.replace("kwh = 1", 'file = "m.csv"') + "pv = { kwh = [1, 2] }"

    found = problems(home, head=head)

    assert places(found) == ["tariff.buy", "tariff.sell", "time.zone"]


def test_mistakes_in_distributions_and_rare_choices_are_found(problems):
    found = problems("""
        [[household]]
        name = "a"
        count = 3
        load = { kwh = { uniform = [2, 1] } }
        battery = { choice = [{}, { kwh = -4 }], weights = [1000, 1] }
    """)

    assert places(found) == ["household.a.battery.kwh", "household.a.load.kwh"]


def test_a_broken_entry_is_not_missed_again_by_those_who_name_it(problems):
    found = problems("""
        [[household]]
        nam = "a"
        load = { kwh = 1 }
        [[battery]]
        name = "store"
        [[battery]]
        name = "other"
        kwh = 1
        soc_max = 95
        owners = { a = 1 }
    """)

    assert places(found) == [
        "battery.other.soc_max",
        "battery.store.kwh",
        "household[1].nam",
    ]


@pytest.mark.parametrize("text", ["", "household = 3", "household = [1]", "time = []"])
def test_a_file_with_next_to_nothing_in_it_ends_with_problems(problems, text):
    assert any(line.startswith("time ") for line in problems(text, head=""))


def test_the_command_exits_with_2_for_problems_but_0_for_warnings(
    scenario_file, capsys
):
    assert main(["check", str(scenario_file(HOME + "pv = { kwh = 1, kwp = 2 }"))]) == 0
    out = capsys.readouterr().out
    assert "Warning: PV given as kwh or as a file is taken as the whole" in out
    assert out.endswith("no problems.\n")

    assert main(["check", str(scenario_file(HOME + "x = 1\ny = 2"))]) == 2
    assert capsys.readouterr().err.endswith("street.toml: has 2 problems.\n")


@pytest.mark.parametrize(
    ("tariff", "place"),
    [
        ("buy = 0.2\nsel = 0.1", "tariff.sel"),
        ("buy = { day = 0.2 }\nsell = 0\nperiods = 3", "tariff.periods"),
        (
            'buy = 1\nsell = 0\nperiods = [{ name = "a" }, { name = "b" }]',
            "tariff.periods[1]",
        ),
    ],
)
def test_what_follows_from_setting_a_key_aside_is_not_reported(problems, tariff, place):
    head = f'[time]\nstart = 2023-06-01\nzone = "UTC"\nsteps = 2\n[tariff]\n{tariff}\n'

    assert places(problems(HOME + "pv = { kwh = 1 }", head=head)) == [place]
