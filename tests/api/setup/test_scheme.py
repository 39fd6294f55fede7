"""`init` applies the country's law, under names that tell nobody's identity."""

import shutil

import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.setup.italian_zones import market_zone

# The control letters are the digits' remainder by 529, in base 23: 0 is T, 1 R, 2 W.
ONE, TWO = "ES0000000000000001TR0F", "ES0000000000000002TW"
HEAD = "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion"


def meter(folder, name, *codes):
    rows = [f"{code};01/06/2023;{h};1;R" for code in codes for h in range(1, 25)]
    folder.write(name, "\n".join([HEAD, *rows]))


@pytest.mark.parametrize(
    ("zone", "scheme", "fact"),
    [
        ("Europe/Madrid", "spain", "tariff.contracted_kw"),
        ("Atlantic/Canary", "spain", "sharing.cau"),
        ("Atlantic/Madeira", "portugal", "portugal-building"),
        ("Europe/Rome", "italy", "site.region"),
        ("Europe/Paris", "france", "the supplier's energy alone"),
        ("Europe/Vienna", "austria-local", "tariff.charges.grid_fee"),
        ("Europe/Berlin", "germany-grid", "germany-building"),
        ("Europe/Brussels", None, "tariff.buy"),
    ],
)
def test_the_zone_chooses_the_scheme_and_init_says_what_to_fill_in(
    folder, zone, scheme, fact
):
    folder.table("ana.csv", {"kWh": 1})

    tables = folder.init("--zone", zone)

    assert tables.get("scheme") == scheme
    assert ("rule" in tables["sharing"]) == (scheme is None)
    assert fact in folder.said
    assert folder.run().loc["home-1", "shared_in_kwh"] > 0


@pytest.mark.parametrize(
    ("flags", "zone"),
    [
        ([], "Europe/Madrid"),
        (["--zone", "UTC", "--place", "valencia"], "UTC"),
        (["--place", "28.12,-15.43"], "Atlantic/Canary"),
    ],
)
def test_spanish_meters_bring_spain_s_law(folder, flags, zone):
    meter(folder, "ana.csv", ONE)

    tables = folder.init(*flags)

    assert (tables["scheme"], tables["time"]["zone"]) == ("spain", zone)


def test_another_scheme_or_none_can_be_asked_for(folder):
    meter(folder, "ana.csv", ONE)
    assert 'Did you mean "spain"?' in folder.refusal("--scheme", "spian")

    tables = folder.init("--scheme", "none")

    assert "scheme" not in tables
    assert tables["sharing"] == {"rule": "donation"}


def test_the_codes_are_written_and_the_cau_alone_is_left_to_add(folder, tmp_path):
    meter(folder, "both.csv", ONE, TWO)
    meter(folder, "mistyped.csv", "ES0000000000000003XX")

    tables = folder.init()

    assert tables["sharing"]["cups"] == {"home-1": ONE, "home-2": TWO}
    assert "Copy the CUPS of home-3 from a bill" in folder.file.read_text("utf-8")
    command = ["coefficients", str(folder.file), "--no-report", "--out"]
    assert main([*command, str(tmp_path / "before")]) == 0
    codes = [f"sharing.cau={ONE}A000", "sharing.cups.home-3=ES0000000000000003TA"]
    assert main([*command, str(tmp_path / "out"), *(f"--set={c}" for c in codes)]) == 0
    (written,) = tmp_path.glob(f"out/{ONE}A000_*.txt")
    assert written.read_text().startswith(f"{ONE};")


def test_another_country_s_code_is_noted_beside_its_home(folder):
    folder.table("IT001E12345678.csv", {"kWh": 1})

    folder.init("--zone", "Europe/Rome")

    entry = '# Supply point IT001E12345678\n[[household]]\nname = "home-1"'
    assert entry in folder.file.read_text("utf-8")


def test_what_is_handed_round_does_not_say_whose_file_is_whose(folder, tmp_path):
    meter(folder, f"Maria Garcia {ONE}.csv", ONE)
    folder.table("block.csv", {"Lopez (kWh)": 1, "Ortega (kWh)": 2})
    folder.init("--homes", "2")

    assert main(["run", str(folder.file), "--out", str(tmp_path / "out")]) == 0

    assert list(pd.read_csv(tmp_path / "out/members.csv")["member"]) == [
        *("home-1", "home-2", "home-3", "other-home-1", "other-home-2", "shared roof")
    ]
    pages = "".join(f.read_text("utf-8") for f in tmp_path.rglob("*.html"))
    for private in ("Garcia", "Lopez", "block.csv", ONE[:20]):
        assert private in folder.file.read_text("utf-8")
        assert private not in pages


def test_a_retail_price_in_spain_pays_its_tolls_once(folder):
    meter(folder, "ana.csv", ONE)
    folder.table("retail.csv", {"price (EUR/kWh)": 0.25}, "2023-05-31", days=3)
    folder.init()

    bill = commonwatt.run(commonwatt.load(folder.file)).bills(
        "home-1", basis="baseline"
    )

    per_kwh = bill[bill["line"].str.match("energy|tolls")]
    assert per_kwh["amount"].sum() == pytest.approx(24 * 0.25)


@pytest.mark.parametrize(
    ("place", "column"), [("45.07,7.69", "NORD"), ("pantelleria", "SICI")]
)
def test_italy_sells_at_the_zonal_price_and_buys_by_the_national_one(
    folder, real_data, place, column
):
    folder.table("ana.csv", {"kWh": 1})
    shutil.copy(real_data / "prices/gme-2023.xlsx", folder.path)

    tariff = folder.init("--zone", "Europe/Rome", "--place", place)["tariff"]

    assert tariff["sell"]["column"] == column
    assert tariff["buy"]["market"]["column"] == "PUN"


def test_another_zone_s_price_is_not_taken(folder):
    folder.table("ana.csv", {"kWh": 1})
    folder.table("north.csv", {"NORD price (EUR/MWh)": 80})

    tables = folder.init("--place", "pantelleria")

    assert tables["tariff"]["sell"] == 0.1
    assert "Skipped north.csv: has no price for SICI" in folder.said


@pytest.mark.parametrize(
    ("zone", "cities"),
    [
        ("NORD", {"Bologna": (44.49, 11.34), "Trieste": (45.65, 13.78)}),
        ("CNOR", {"Pisa": (43.72, 10.40), "Ancona": (43.62, 13.52)}),
        ("CSUD", {"Terni": (42.56, 12.64), "Pescara": (42.46, 14.21)}),
        ("CSUD", {"Caserta": (41.07, 14.33), "Viterbo": (42.42, 12.11)}),
        ("SUD", {"Bari": (41.12, 16.87), "Matera": (40.67, 16.60)}),
        ("CALA", {"Catanzaro": (38.91, 16.59)}),
        ("SICI", {"Catania": (37.50, 15.09), "Lampedusa": (35.50, 12.61)}),
        ("SARD", {"Olbia": (40.92, 9.50)}),
    ],
)
def test_cities_that_do_not_mark_out_a_zone_fall_in_their_region_s(zone, cities):
    assert {market_zone(place) for place in cities.values()} == {zone}
