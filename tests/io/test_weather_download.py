"""Weather downloads, against a local server that replays replies. Never the real services."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pvlib
import pytest

import atmocorr
from atmocorr._io.download import weather

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

HERE = ("--latitude", "24.1", "--longitude", "-54.5")
PLACE = {"latitude": 24.1, "longitude": -54.5, "elevation": 120.0}
DAYS = ("--start", "2021-12-30", "--end", "2022-01-02")
AIR = {"T2M": 25.0, "T2MDEW": 15.0, "RH2M": 54.0, "PS": 99.9, "WS10M": 3.0}
ATMOSPHERE = {"AOD_55": 0.3, "AOD_84": 0.2, "PW": 2.5}
UNITS = {"T2M": "C", "T2MDEW": "C", "RH2M": "%", "PS": "kPa", "WS10M": "m/s", "PW": "cm"}


def clear_sky(first, last):
    middles = pd.date_range(f"{first} 00:30", f"{last} 23:30", freq="h", tz="UTC")
    return pvlib.location.Location(24.1, -54.5).get_clearsky(middles, linke_turbidity=4).round(1)


def power(query, values=ATMOSPHERE):
    sky = clear_sky(query["start"], query["end"])
    irradiance = {"ALLSKY_SFC_SW_DWN": sky["ghi"], "ALLSKY_SFC_SW_DIFF": sky["dhi"]}
    data = pd.DataFrame(irradiance | AIR | values)[query["parameters"].split(",")]
    units = dict.fromkeys(irradiance, "Wh/m^2") | UNITS
    return 200, {
        "geometry": {"coordinates": [-54.5, 24.1, 120.0]},
        "properties": {"parameter": data.set_axis(data.index.strftime("%Y%m%d%H")).to_dict()},
        "header": {"fill_value": -999.0},
        "parameters": {name: {"units": units.get(name, "dimensionless")} for name in data},
        "times": {},
    }


class Replay(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query), path=address.path)
        self.server.state.queries.append(query)
        status, body, *length = self.server.state.reply(query)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(length[0] if length else len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Replay) as replay:
        replay.state = SimpleNamespace(reply=power, queries=[])
        threading.Thread(target=replay.serve_forever, args=(0.01,), daemon=True).start()
        for service in ("PVGIS", "NASA_POWER", "AERONET"):
            monkeypatch.setenv(f"ATMOCORR_{service}_URL", f"http://127.0.0.1:{replay.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        yield replay.state
        replay.shutdown()


@pytest.mark.slow
def test_pvgis_gives_the_year_that_pvlib_reads_from_its_reply(cli, server, shared, tmp_path):
    saved = shared / "weather" / "pvgis_tmy_45N_8E.json"
    server.reply = lambda query: (200, saved.read_bytes())
    run = cli("download", "--source", "pvgis", "--latitude", "45", "--longitude", "8")
    assert run.status == 0 and "8,760 rows" in run.out
    assert [(q["path"], q["lat"], q["lon"]) for q in server.queries] == [
        ("/api/tmy", "45.0", "8.0")
    ]
    ours, meta = pvlib.iotools.read_pvgis_tmy(tmp_path / "pvgis_45_8.csv")
    pd.testing.assert_frame_equal(ours, pvlib.iotools.read_pvgis_tmy(saved)[0])
    assert meta["inputs"] == {
        "latitude": 45,
        "longitude": 8,
        "elevation": 250,
        "irradiance time offset": 0.1761,
    }
    gains = [
        atmocorr.predict("sample", "cdte", weather=each).period["gain_percent"]
        for each in (saved, "pvgis_45_8.csv", (ours, meta))
    ]
    assert gains[1:] == pytest.approx(2 * gains[:1], abs=1e-9)


@pytest.mark.slow
def test_nasa_power_is_downloaded_by_year_and_needs_no_other_input(cli, server):
    run = cli("download", "--source", "nasa-power", *HERE, *DAYS, "-o", "hours.csv")
    assert run.status == 0 and "96 rows on 4 days" in run.out
    assert [(q["start"], q["end"]) for q in server.queries] == [
        ("20211230", "20211231"),
        ("20220101", "20220102"),
    ]
    same = clear_sky("2021-12-30", "2022-01-02")[["ghi", "dhi"]].assign(
        aod550=0.3, aod840=0.2, precipitable_water=2.5, pressure=99900.0
    )
    found, expected = atmocorr.predict("hours.csv", "cdte"), atmocorr.predict(same, "cdte", **PLACE)
    assert found.period["gain_percent"] == pytest.approx(expected.period["gain_percent"], abs=1e-6)


def test_nasa_power_download_omits_unavailable_parameters(cli, server, tmp_path):
    refusal = 422, {"messages": ["One of your parameters is incorrect: AOD_84."]}
    server.reply = lambda query: (
        refusal if "AOD_84" in query["parameters"] else power(query, ATMOSPHERE | {"PW": -999.0})
    )
    run = cli("download", "--source", "nasa-power", *HERE, *DAYS, "-o", "hours.csv")
    assert run.status == 0 and run.codes == ["values-dropped"] and "AOD_84, PW" in run.err
    assert "WS10M,AOD_55\n" in (tmp_path / "hours.csv").read_text()


def test_nasa_power_download_has_a_default_period(cli, server):
    server.reply = lambda query: power(query | {"end": query["start"]})
    assert cli("download", "--source", "nasa-power", *HERE).status == 0
    (query,) = server.queries
    assert query["start"][4:] == "0101" and query["end"] == query["start"][:4] + "1231"


@pytest.mark.parametrize("source", ["pvgis", "nasa-power"])
@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((400, {"message": "Location over the sea.", "status": 400}), "over the sea"),
        ((503, b"<html>Busy</html>"), "127.0.0.1"),
        ((200, b'{"inputs": {"loc', 5000), "cut short"),
        ((200, b'{"inputs": {"loc'), "cut short"),
        ((200, {}), "not weather data"),
        ((200, []), "not weather data"),
    ],
)
def test_a_bad_reply_gives_one_message_and_no_file(cli, server, tmp_path, source, reply, words):
    server.reply = lambda query: reply
    run = cli("download", "--source", source, *HERE)
    assert run.status and run.codes == ["download-failed"]
    assert words in run.err and len(run.err.strip().splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_download_times_out_if_the_service_does_not_answer(cli, server, monkeypatch):
    monkeypatch.setattr(weather, "_RESPONSE_TIME_LIMIT_S", 0.05)
    server.reply = lambda query: (time.sleep(0.5), (200, {}))[1]
    run = cli("download", "--source", "nasa-power", *HERE)
    assert run.codes == ["download-failed"] and "no answer in 0.05 s" in run.err


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (
            ("--source", "pvgis", *HERE, *DAYS),
            "option-not-applicable",
            "typical meteorological year",
        ),
        (("--source", "pvgis", "Granada"), "option-not-applicable", "--latitude"),
        (
            ("--source", "pvgis", "--latitude", "95", "--longitude", "0"),
            "invalid-option",
            "latitude",
        ),
        (("--source", "nasa-power", *HERE, "--daily"), "option-not-applicable", "--daily"),
        (("--source", "nasa-power", *HERE, "--start", "2020-01-01"), "missing-option", "--end"),
        (
            ("--source", "nasa-power", *HERE, "--start", "1999-01-01", "--end", "2002-01-01"),
            "invalid-option",
            "2001",
        ),
        (("--source", "power", *HERE), "unknown-name", "nasa-power"),
        (("Granada",), "missing-option", "--start"),
    ],
)
def test_a_wrong_option_is_refused_before_any_request(cli, server, flags, code, words):
    run = cli("download", *flags)
    assert run.status and run.codes == [code]
    assert words in run.err and not server.queries
