"""``atmocorr download``, against a local server that replays replies. Never the real service."""

import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
import urllib3

from atmocorr._io.download import client

BANNER = b"AERONET Data Download (Version 3 Direct Sun)\n"
SITES = b"""AERONET_Database_Site_List,Num=2,Date_Generated=01:01:2024
Site_Name,Longitude(decimal_degrees),Latitude(decimal_degrees),Elevation(meters)
Hilltop,-4.000000,37.000000,600.000000
../A&B=1,37.000000,-4.000000,0.000000
"""
PERIOD = ("--start", "2020-01-01", "--end", "2020-12-31")


class Replay(BaseHTTPRequestHandler):
    def do_GET(self):
        state, address = self.server.state, urlsplit(self.path)
        reply = state.sites
        state.requests.append((self.path, self.headers["Proxy-Authorization"]))
        if address.path == "/cgi-bin/print_web_data_v3":
            state.queries.append(dict(parse_qsl(address.query)))
            reply = state.replies.pop(0) if state.replies else state.data
        if reply == "silence":
            time.sleep(0.5)
            return
        status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path, lines):
    """The replay server's state. Pauses are recorded, and advance a simulated clock."""
    header, *rows = lines(days=[0, 1, 366])[6:]
    data = (
        BANNER
        + "".join([f"AERONET_Site,{header}\n", *(f"Hilltop,{row}\n" for row in rows)]).encode()
    )
    state = SimpleNamespace(sites=SITES, data=data, replies=[], queries=[], pauses=[])
    state.requests = []
    clock = SimpleNamespace(sleep=state.pauses.append, monotonic=lambda: sum(state.pauses))
    with ThreadingHTTPServer(("127.0.0.1", 0), Replay) as replay:
        replay.state = state
        threading.Thread(target=replay.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("ATMOCORR_AERONET_URL", f"http://127.0.0.1:{replay.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(client, "time", clock)
        monkeypatch.setattr(urllib3.util.retry, "time", clock)
        monkeypatch.chdir(tmp_path)
        yield state
        replay.shutdown()


def test_a_long_period_is_split_into_rate_limited_requests(cli, server, tmp_path):
    run = cli("download", "hilltop", "--start", "2010-03-05", "--end", "2021-06-30")
    assert (
        run.status == 0 and "9 rows on 3 days" in run.out and "principal investigators" in run.out
    )
    assert server.queries[0] == {
        "site": "Hilltop",
        "year": "2010",
        "month": "3",
        "day": "5",
        "year2": "2011",
        "month2": "1",
        "day2": "1",
        "AOD20": "1",
        "AVG": "10",
        "if_no_html": "1",
    }
    assert len(server.queries) == 12 and sum(server.pauses) == 60
    assert (tmp_path / "Hilltop_20100305_20210630.lev20").read_bytes() == server.data


def test_saved_replies_and_the_nearest_site(read, cli, server, shared, tmp_path):
    folder = shared / "aeronet"
    server.sites = (folder / "sitelist_2024.txt").read_bytes()
    server.data = (folder / "v3_web_daily_CalTech.csv").read_bytes()
    south = "--latitude 34.12774 --longitude -118.12617"  # One kilometre from the site.
    flags = f"{south} --start 2021-01-01 --end 2025-12-31 --daily"
    run = cli("download", *flags.split(), "-o", "got.csv")
    assert "CalTech" in run.out and "1.0 km away" in run.out
    assert [query["AVG"] for query in server.queries] == ["20"]
    assert len(read(tmp_path / "got.csv").data) == 989
    server.replies = [(folder / "notdata_error_excerpt.html").read_bytes()]
    run = cli("download", *flags.split())
    assert run.codes == ["download-failed"] and "Not enough parameters" in run.err


@pytest.mark.parametrize(
    ("failure", "pause"),
    [
        (lambda data: (503, {}, b""), 2),
        (lambda data: (503, {"Retry-After": "soon"}, b""), 2),
        (lambda data: (429, {}, b""), 60),
        (lambda data: (429, {"Retry-After": 86400}, b""), 120),
        (lambda data: (200, {"Content-Length": len(data)}, BANNER), 2),
        (lambda data: data[:-4], 2),
        (lambda data: data[:-40] + b"\n", 2),
        (lambda data: b"<html>Down for maintenance</html>", 2),
        (lambda data: b"", 2),
        (lambda data: "silence", 2),
    ],
)
def test_a_bad_reply_is_fetched_again(read, cli, server, tmp_path, monkeypatch, failure, pause):
    server.replies = [failure(server.data)]
    if server.replies == ["silence"]:
        monkeypatch.setattr(client, "_READ_TIMEOUT_S", 0.3)
    assert cli("download", "Hilltop", *PERIOD, "-o", "got").status == 0
    assert server.pauses[0] == pause
    assert len(read(tmp_path / "got").data) == 6


@pytest.mark.parametrize(
    ("reply", "requests", "code", "words"),
    [
        ((500, {}, b""), 4, "download-failed", "failed 4 times"),
        ((403, {}, b""), 1, "download-failed", "HTTP 403"),
        (b"<html><p>Error: No such day<br>", 1, "download-failed", "No such day"),
        (BANNER, 1, "no-usable-data", "no Level 2.0 data from 2020-01-01 to 2020-12-31"),
    ],
)
def test_a_failure_leaves_the_old_file(cli, server, tmp_path, reply, requests, code, words):
    server.data = reply
    (tmp_path / "got").write_text("old")
    run = cli("download", "Hilltop", *PERIOD, "-o", "got")
    assert (run.status, len(server.queries)) == (2, requests)
    assert run.codes == [code] and words in run.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_site_name_stays_text_in_the_address_and_the_file_name(cli, server, tmp_path):
    server.data = server.data.replace(b"Hilltop", b"../A&B=1")
    assert cli("download", "--latitude", -4, "--longitude", 37, *PERIOD).status == 0
    assert server.queries[0]["site"] == "../A&B=1"
    assert [path.name for path in tmp_path.iterdir()] == ["_A_B_1_20200101_20201231.lev20"]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("Hiltop", *PERIOD), "unknown-name", "Did you mean: Hilltop?"),
        (PERIOD, "missing-option", "station name, or both --latitude and --longitude"),
        (
            ("Hilltop", "--latitude", 1, *PERIOD),
            "conflicting-options",
            "a name and a position together",
        ),
        (
            ("Hilltop", "--start", "01/02/2020", "--end", "2020-03-01"),
            "invalid-option",
            "such as 2023-06-30",
        ),
        (
            ("Hilltop", "--start", "2021-01-01", "--end", "2020-03-01"),
            "conflicting-options",
            "2021-01-01 is after the end date 2020-03-01",
        ),
        (("Hilltop", *PERIOD, "--level", "3"), "unknown-name", "unknown level"),
        (("Hilltop", *PERIOD, "-o", "absent/got"), "cannot-write", "does not exist"),
    ],
)
def test_bad_arguments_send_no_data_request(cli, server, arguments, code, words):
    run = cli("download", *arguments)
    assert (run.status, run.codes) == (2, [code])
    assert words in run.err and not server.queries


def test_refusals_and_bad_bodies_share_four_attempts(cli, server):
    server.replies = [(503, {}, b""), b"garbled", (502, {}, b""), b"garbled"]
    run = cli("download", "Hilltop", *PERIOD)
    assert (run.status, run.codes) == (2, ["download-failed"]) and "failed 4 times" in run.err
    assert (len(server.queries), server.pauses) == (4, [2, 8, 30])


def test_retries_count_towards_the_ten_requests_a_minute(cli, server):
    server.replies = [(503, {}, b""), server.data] * 5
    assert cli("download", "Hilltop", "--start", "2016-01-01", "--end", "2020-12-31").status == 0
    assert len(server.requests) == 11 and sum(server.pauses) == 60


def test_a_reply_too_large_or_too_slow_is_an_error(cli, server, monkeypatch):
    monkeypatch.setattr(client, "_MAX_RESPONSE_BYTES", len(SITES))
    run = cli("download", "Hilltop", *PERIOD)
    assert run.codes == ["limit-exceeded"] and "response is larger" in run.err
    assert len(server.queries) == 1
    monkeypatch.setattr(client, "_RESPONSE_TIME_LIMIT_S", -1)
    run = cli("download", "Hilltop", *PERIOD)
    assert run.codes == ["download-failed"] and "time limit" in run.err


def test_a_redirect_is_followed(cli, server):
    server.replies = [(302, {"Location": "/cgi-bin/print_web_data_v3?moved=1"}, b"")]
    assert cli("download", "Hilltop", *PERIOD).status == 0
    assert server.queries[1] == {"moved": "1"}


def test_the_systems_proxy_is_used(cli, server, monkeypatch):
    """The replay server is its own proxy, which is sent the whole address."""
    address = os.environ["ATMOCORR_AERONET_URL"]
    monkeypatch.setenv("http_proxy", address.replace("//", "//me:p%40ss@"))
    monkeypatch.setenv("no_proxy", "")
    assert cli("download", "Hilltop", *PERIOD).status == 0
    assert server.requests[0] == (f"{address}/aeronet_locations_v3.txt", "Basic bWU6cEBzcw==")
