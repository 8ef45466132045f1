"""The safety rules of ``atmocorr serve``, against a server on the loopback interface.

Each file that the server must not read is valid input, so reading it would give a result.
"""

import http.client
import io
import json
import re
import signal
import socket
import tarfile
import zipfile

import pytest

from tests.web.support import EQE, EXAMPLE, Client, running_server, text_of, tmy3_days

MARKUP = "<img src=x onerror=alert(1)>"
ATMOSPHERE = b"date,aod500,alpha,precipitable_water,albedo\n" + b"".join(
    b"2021-%02d-15,0.1,1.1,1.5,0.2\n" % month for month in range(1, 13)
)


@pytest.fixture
def days(client):
    """The form for a few days of weather and one module."""
    return {"weather": client.upload({"days.csv": tmy3_days(3)}), "module1": "cdte"}


@pytest.fixture
def other_host():
    """The address of a listener that stands for another host. It must get no connection."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/table.csv"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.slow
def test_the_server_listens_only_on_its_loopback_address(server):
    # Binding another address at the same port fails if the server listens on every address.
    with socket.socket() as probe:
        probe.bind(("127.0.0.2", server.port))
    with socket.socket() as probe, pytest.raises(OSError, match="in use"):
        probe.bind(("127.0.0.1", server.port))


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:{}", 200), ("other.example:{}", 403), ("127.0.0.1.example:{}", 403), ("", 403)],
)
@pytest.mark.parametrize("path", ["/", "/static/form.js"])
def test_the_host_header_must_name_this_server(server, client, host, status, path):
    response = client.get(server.address + path, headers={"Host": host.format(server.port)})
    assert response.status_code == status


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_a_request_from_another_page_is_refused(server, client, origin):
    def send(origin):
        files = {"files": ("from-another-page.csv", b"1")}
        return client.post(f"{server.address}/upload", files=files, headers={"Origin": origin})

    before = server.stored_names()
    assert send(origin).status_code == 403
    assert server.stored_names() == before
    assert send(server.address).status_code == 200


def test_the_page_cannot_be_framed_and_loads_nothing_from_elsewhere(server, client):
    policy = client.get(server.address).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    (cookie,) = client.cookies
    assert cookie.has_nonstandard_attr("HttpOnly")
    assert cookie.get_nonstandard_attr("SameSite") == "Strict"


@pytest.mark.parametrize(
    ("field", "contents"),
    [
        *((field, ATMOSPHERE) for field in ("aod", "alpha", "water", "albedo")),
        *((field, EQE) for field in ("ground", "surroundings", "module1", "plane", "timezone")),
        *((field, tmy3_days(3)) for field in ("weather", "aeronet")),
    ],
)
def test_a_field_takes_no_path_and_no_address(client, days, tmp_path, other_host, field, contents):
    (path := tmp_path / "private.csv").write_bytes(contents)
    for value in (str(path), other_host):
        assert client.error("/result", **days | {field: value})[0] == field


def test_an_example_a_column_and_a_module_file_take_no_path(client, days, tmp_path):
    (path := tmp_path / "private.csv").write_bytes(tmy3_days(3))
    assert client.error("/weather", example=str(path))[:2] == ("weather", "missing-option")
    assert client.error("/weather", **days, column_ghi=str(path))[1] == "missing-column"
    path.write_bytes(EQE)
    assert client.error("/module/1", module1="file", module1_file=str(path))[0] == "module1"


@pytest.mark.slow
def test_options_without_a_field_and_files_in_the_working_folder_are_not_used(
    server, client, days, tmp_path, other_host
):
    (server.working_folder / "sand").write_bytes(EQE)
    (table := tmp_path / "private.csv").write_bytes(EQE)
    extra = {"output": tmp_path / "out.csv", "scheduler": other_host, "sensor": table}
    html = client.html("/result", **days, **extra, ground="sand")
    assert "private.csv" not in html and not (tmp_path / "out.csv").exists()
    details = client.html(re.search(r"/details/\w+", html)[0])
    assert re.findall(r"(\S+)[0-9a-f]{64}", text_of(details)) == ["days.csv"]


@pytest.mark.parametrize(
    "line", ["table = {}", 'table = ["eqe.csv", {}]', 'table = "eqe.csv"\noptics = {}']
)
def test_a_device_file_names_only_the_tables_that_came_with_it(
    server, client, tmp_path, other_host, line
):
    (path := tmp_path / "private.csv").write_bytes(EQE)
    earlier = client.upload({"earlier.csv": EQE})
    for name in (str(path), "../" * 30 + str(path), f"../{earlier}/earlier.csv", other_host):
        files = {"cell.TOML": line.format(json.dumps(name)), "eqe.csv": EQE}
        _, _, message = client.error("/module/1", module1="file", module1_file=client.upload(files))
        assert "not uploaded with it" in message
    token = client.upload({"cell.toml": 'table = "eqe.csv"', "eqe.csv": EQE})
    assert "spectral response of cell" in client.html(
        "/module/1", module1="file", module1_file=token
    )


@pytest.mark.slow
def test_an_archive_neither_follows_links_nor_writes_outside(client, tmp_path):
    (private := tmp_path / "private.csv").write_bytes(tmy3_days(3))
    with tarfile.open(fileobj=(links := io.BytesIO()), mode="w") as archive:
        for kind in (tarfile.SYMTYPE, tarfile.LNKTYPE):
            entry = tarfile.TarInfo(f"link{kind.decode()}.csv")
            entry.type, entry.linkname = kind, str(private)
            archive.addfile(entry)
    token = client.upload({"links.tar": links.getvalue()})
    assert client.error("/weather", weather=token)[1] == "empty-file"

    with zipfile.ZipFile(escaping := io.BytesIO(), "w") as archive:
        archive.writestr("../" * 30 + str(tmp_path / "written.csv"), tmy3_days(3))
    assert "TMY3" in client.html("/weather", weather=client.upload({"a.zip": escaping.getvalue()}))
    assert not (tmp_path / "written.csv").exists()


def test_an_uploaded_manifest_is_not_followed(client, tmp_path):
    (private := tmp_path / "private.csv").write_bytes(tmy3_days(3))
    token = client.upload({"sites.csv": f"name,file\nA,{private}\n"})
    assert client.error("/result", weather=token, module1="cdte")[1] == "wrong-file-type"


def test_a_file_name_cannot_choose_the_folder(server, client, tmp_path):
    for name in (str(tmp_path / "placed.csv"), "../" * 30 + str(tmp_path / "placed.csv"), ".."):
        client.upload({name: b"1"})
    assert not list(tmp_path.iterdir())
    assert server.stored_names().count("placed.csv") == 2


def test_a_large_upload_is_refused_before_it_is_sent(server, client):
    assert "The limit is 200 MB" in client.get(server.address).text
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request("POST", "/upload", headers={"Content-Length": str(201 * 10**6)})
    assert connection.getresponse().status == 413
    connection.close()


@pytest.mark.slow
def test_another_session_sees_neither_uploads_nor_results(server, client, days):
    html = client.html("/result", **days)
    addresses = re.findall(r"/details/\w+|/download/\w+/\w+", html)
    assert len(addresses) == 6
    with Client(server) as other:
        assert other.error("/weather", **days)[:2] == ("weather", "file-not-found")
        assert {other.error(address)[1] for address in addresses} == {"result-not-available"}


@pytest.mark.slow
def test_names_and_titles_stay_text(client):
    weather = tmy3_days(3).replace(b"GREENSBORO", MARKUP.encode())
    device = {"cell.toml": f'library = "cdte"\nname = "\\"{MARKUP}"'}
    form = {"weather": client.upload({f"{MARKUP}.csv": weather}), "module1": "file"}
    form |= {"module1_file": client.upload(device), "report_title": MARKUP, "report_author": MARKUP}
    for step in ("/weather", "/module/1", "/result"):
        html = client.html(step, **form)
        assert MARKUP in text_of(html.replace('alt="', ">")) and "<img src=x" not in html


def test_a_busy_port_gets_a_clear_message(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        run = cli("serve", "--no-browser", "--port", port := busy.getsockname()[1])
    assert (run.status, run.codes, run.out) == (2, ["port-unavailable"], "")
    assert f"port {port} " in run.err and "--port 0" in run.err


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGHUP", 130)])
def test_stopping_during_a_calculation_deletes_the_uploads(tmp_path, stop, status):
    with running_server(tmp_path) as server, Client(server) as client:
        client.upload({"confidential.csv": EQE})
        assert server.stored_names() == ["confidential.csv"]
        with pytest.raises(OSError, match="timed out"):
            form = {"example": EXAMPLE, "module1": "cdte"}
            client.post(f"{server.address}/result", data=form, timeout=0.05)
        server.process.send_signal(signal.Signals[stop])
        _, errors = server.process.communicate(timeout=120)
    assert server.process.returncode == status
    assert "Traceback" not in errors
    assert not list(server.temporary_folder.iterdir())
