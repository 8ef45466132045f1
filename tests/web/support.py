"""Start ``atmocorr serve`` on the loopback interface, and use it as the page's script does."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from html import unescape
from pathlib import Path

import pvlib
import requests

ROOT = Path(__file__).parents[2]
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
EXAMPLE = "Greensboro, North Carolina (temperate)"
PAN = (
    b"PVObject_=pvModule\n  Model=Test 550\n  Technol=mtSiMono\n  BifacialityFactor=0.700\n"
    b"End of PVObject pvModule\n"
)
EQE = b"wavelength (nm),EQE\n" + b"".join(
    b"%d,%.1f\n" % (nm, 0.9 * (350 < nm < 1100)) for nm in range(300, 1201, 20)
)


@dataclass(frozen=True)
class Server:
    address: str
    process: subprocess.Popen
    working_folder: Path
    temporary_folder: Path

    @property
    def port(self):
        return int(self.address.rsplit(":", 1)[1])

    def stored_names(self):
        return sorted(path.name for path in self.temporary_folder.rglob("*") if path.is_file())


def _restore_signals():
    """A shell's background jobs ignore these signals, and their children inherit that."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def running_server(folder):
    """Yield a server that has its own working folder and temporary folder."""
    working, temporary = folder / "working", folder / "temporary"
    working.mkdir()
    temporary.mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "atmocorr", "serve", "--port", "0", "--no-browser"],
        cwd=working,
        env=os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=_restore_signals,
    ) as process:
        try:
            address = process.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/", address), process.stderr.read()
            yield Server(address.rstrip("/"), process, working, temporary)
        finally:
            process.terminate()


class Client(requests.Session):
    """One browser session."""

    def __init__(self, server):
        super().__init__()
        self.address = server.address
        self.get(self.address).raise_for_status()

    def step(self, path, **form):
        return self.post(self.address + path, data=form, timeout=600)

    def upload(self, files):
        """Send files, given as contents by name, and return their token."""
        parts = [("files", item) for item in files.items()]
        return self.post(f"{self.address}/upload", files=parts).json()["token"]

    def html(self, path, **form):
        response = self.step(path, **form)
        assert response.status_code == 200, response.text
        return response.json()["html"]

    def error(self, path, **form):
        """Return the field, the code and the message of the error that a step must give."""
        response = self.step(path, **form)
        assert response.status_code == 422, response.text[:500]
        return tuple(response.json()[key] for key in ("field", "code", "message"))


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", "", html)).split())


def number(text):
    return float(text.replace("\N{MINUS SIGN}", "-"))


def tmy3_days(count, first=170):
    """Return the TMY3 file's two header lines and some of its days."""
    lines = TMY3.read_bytes().splitlines(keepends=True)
    return b"".join(lines[:2] + lines[2 + 24 * first :][: 24 * count])


def logger_table(days=365):
    """Return the TMY3 year as a logger's table, with no position, zone or known irradiance name."""
    weather, _ = pvlib.iotools.read_tmy3(TMY3, coerce_year=2021, map_variables=True)
    table = weather[["ghi", "temp_air", "relative_humidity"]].tz_localize(None)[: 24 * days]
    return table.rename(columns={"ghi": "CH7"}).to_csv(index_label="time").encode()
