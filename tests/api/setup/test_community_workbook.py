import openpyxl
import pytest

from commonwatt.cli import main

HOME = {"member_id": 1, "family_members": 4, "non_working_inhabitants": 1}
ROOF = {"member_id": "roof", "lat": 36.83, "lon": 11.94, "peak_power_kW": 20}
STORE = {"storage_power_kW": 3.3, "storage_energy_kWh": 15, "storage_dod": 0.1}


@pytest.fixture
def fill(folder):
    """Fills the template in, with a list of rows for each sheet."""
    file = folder.path / "community.xlsx"
    assert main(["template", str(file)]) == 0

    def fill(**sheets):
        book = openpyxl.load_workbook(file)
        for name, rows in sheets.items():
            titles = [cell.value for cell in book[name][2]]
            for row in rows:
                titles += [title for title in row if title not in titles]
                for column, title in enumerate(titles, start=1):
                    book[name].cell(2, column, title)
                book[name].append([row.get(title) for title in titles])
        book.save(file)

    return fill


def test_each_sheet_becomes_its_kind_of_member(folder, fill):
    fill(
        Consumers=[
            HOME | {"yearly_consumption_kWh": 3500} | STORE,
            HOME | {"member_id": 2, "storage_power_kW": 0, "storage_energy_kWh": 5},
        ],
        Prosumers=[
            HOME
            | ROOF
            | {"member_id": "ana", "yearly_prosumption_kWh": "1600,5"}
            | {"tilt_angle": "nan", "azimut": -10, "colour": "blue"}
        ],
        Production_plants=[ROOF | {"tracking": "Two axis", "tilt_angle": 30}],
        Storage_facilities=[{"member_id": 1} | STORE],
    )

    tables = folder.init()

    first, second, ana = tables["household"]
    assert (tables["time"]["zone"], tables["site"]["climate"]) == (
        "Europe/Rome",
        "pantelleria",
    )
    assert first["load"] == {"annual_kwh": 3500, "residents": 4, "away": 3}
    assert (
        first["battery"].items()
        >= {"kwh": 15, "kw": 3.3, "soc_start": 0.1, "charges_from": "overflow"}.items()
    )
    assert second == {"name": "home-2", "load": {"residents": 4, "away": 3}}
    assert (ana["name"], ana["load"]["annual_kwh"]) == ("home-3", 1600.5)
    assert "# member_id ana, in row 3" in folder.file.read_text("utf-8")
    assert (ana["pv"]["azimuth"], ana["pv"].get("tilt")) == (170, None)
    assert [plant["pv"]["mount"] for plant in tables["plant"]] == ["two_axis"]
    assert [(b["name"], b["kwh"]) for b in tables["battery"]] == [("battery-1", 15)]
    assert "Not used: colour, the tilt of a tracker." in folder.said
    assert folder.run().loc["home-1", "load_kwh"] == pytest.approx(3500)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"family_members": "four"}, '"four" under family_members'),
        ({"family_members": 2.5}, "Write a whole number"),
        ({"working_inhabitants": 1}, "add up to 2"),
        ({"tracking": "two axes"}, 'Did you mean "two axis"?'),
        ({"peak_power_kW": None}, "nothing under peak_power_kW"),
        (STORE | {"storage_dod": 10}, "from 0 to 1"),
        ({"yearly_consumption_kWh": "3,500"}, "no thousands mark"),
        ({"member_id": None}, "nothing under member_id"),
    ],
)
def test_a_wrong_cell_is_refused_by_its_sheet_and_row(folder, fill, cells, message):
    fill(Prosumers=[HOME | ROOF, HOME | ROOF | cells])

    refusal = folder.refusal()

    assert 'community.xlsx: sheet "Prosumers", row 4 has' in refusal
    assert message in refusal


def test_the_empty_template_holds_no_homes_and_is_not_overwritten(folder, fill):
    assert "a community workbook with no members" in folder.refusal()
    assert main(["template", str(folder.path / "community.xlsx")]) == 2
