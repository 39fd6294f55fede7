"""`commonwatt weather`, against a local stand-in for PVGIS's API."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from commonwatt.cli import main
from commonwatt.environment.weather.files import read_weather, read_weather_years


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.asked.append((address.path, query))
        if self.server.reply == "silence":
            self.server.finished.wait()
            return
        status, body = self.server.reply or (200, self.weather(address.path, query))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def weather(self, path, query):
        samples = self.server.samples
        if path == "/api/tmy":
            reply = json.loads(samples.tmy_json())
            reply["outputs"]["months_selected"] = [{"month": 1, "year": 2023}]
        else:
            first, last = int(query["startyear"]), int(query["endyear"])
            text = samples.hourly_json(
                slope=int(query["angle"]),
                in_parts=query["components"] == "1",
                first_year=first,
                years=last - first + 1,
            )
            reply = json.loads(text)
            for hour in reply["outputs"]["hourly"]:
                hour["Int"] = 0.0
        return json.dumps(reply | {"meta": {"inputs": {}, "outputs": {}}})

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def pvgis(samples, tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.samples, server.asked, server.reply = samples, [], None
    server.finished = threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/api"
    monkeypatch.setenv("COMMONWATT_PVGIS_URL", url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def refusal(capsys):
    def refusal(*arguments):
        assert main(["weather", *arguments]) == 2
        assert not list(Path().rglob("pvgis_*.json"))
        return capsys.readouterr().err

    return refusal


def test_a_typical_year_is_saved_as_a_file_that_reads_back(pvgis):
    assert main(["weather", "45", "15"]) == 0

    weather = read_weather(Path("pvgis_45.000_15.000_tmy.json"))
    assert pvgis.asked == [
        ("/api/tmy", {"lat": "45.0", "lon": "15.0", "outputformat": "json"})
    ]
    assert weather.irradiance.ghi_w_m2.sum() == 365 * 3200
    assert (weather.year, weather.notes) == (None, ())


def test_hourly_years_come_on_level_ground_so_that_they_suit_any_plane(pvgis):
    assert main(["weather", "45", "-15", "--years", "2019-2020", "--out", "w"]) == 0

    years = read_weather_years([Path("w")])
    assert (pvgis.asked[0][0], pvgis.asked[0][1]["lon"]) == ("/api/seriescalc", "-15.0")
    assert [(y, w.plane, w.irradiance.ghi_w_m2.sum()) for y, w in years.items()] == [
        (2019, None, 365 * 3200),
        (2020, None, 366 * 3200),
    ]


def test_a_second_request_is_served_from_the_cache_unless_that_is_damaged(pvgis):
    for name in "ab":
        assert main(["weather", "45", "15", "--out", name]) == 0
    assert len(pvgis.asked) == 1

    next(Path("cache").rglob("*.json")).write_text('{"inputs"')
    assert main(["weather", "45", "15", "--out", "c"]) == 0

    assert len(pvgis.asked) == 2
    assert len({Path(name).read_text() for name in "abc"}) == 1


SEA = {"message": "Location over the sea. Please, select another location"}


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((400, json.dumps(SEA | {"status": 400})), 'request: "Location over the sea.'),
        ((429, "Too Many Requests"), "PVGIS is busy (HTTP 429). Try later"),
        ((529, "Site is overloaded"), "PVGIS is busy (HTTP 529)"),
        ((500, "<html>"), "PVGIS failed (HTTP 500)"),
        ((200, "<html>Sign in to this network"), "PVGIS gave no weather at"),
        ((200, "{}"), "PVGIS gave no weather at"),
    ],
)
def test_the_services_errors_are_explained_and_not_kept(pvgis, refusal, reply, message):
    pvgis.reply = reply

    assert message in refusal("36", "-20")


def test_a_silent_service_is_given_up(pvgis, refusal):
    pvgis.reply = "silence"

    assert "did not answer within 0.05 s" in refusal("45", "15", "--timeout", "0.05")


def test_offline_the_message_gives_the_ways_round(pvgis, refusal):
    pvgis.shutdown()
    pvgis.server_close()

    message = refusal("45", "15")

    assert "cannot be reached" in message
    assert "site.climate" in message


def test_mistakes_are_caught_before_any_request(pvgis, refusal):
    Path("mine").write_text("kept")

    assert "from -90 to 90" in refusal("95", "15")
    assert "as in 2005-2023" in refusal("45", "15", "--years", "2023-2005")
    assert "mine: exists already" in refusal("45", "15", "--out", "mine")
    assert (pvgis.asked, Path("mine").read_text()) == ([], "kept")
