"""The time for a second result on the web page, against the ``predict`` command."""

import re
import subprocess
from collections.abc import Iterator
from itertools import cycle

import requests

from atmocorr._api.previews import example_years
from benchmarks.measuring import ATMOCORR, Figure, run, seconds

DEVICES = ("mono-si", "cdte")


def figures() -> Iterator[Figure]:
    year = next(iter(example_years().values()))
    command = (*ATMOCORR, "serve", "--port", "0", "--no-browser")
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        requests.Session() as browser,
    ):
        try:
            address = server.stdout.readline().strip()
            browser.trust_env = False  # A proxy cannot reach the loopback interface.
            upload = browser.post(
                f"{address}upload", files={"files": (year.name, year.read_bytes())}
            )
            form = {"weather": upload.json()["token"], "module1": DEVICES[0], "module2": DEVICES[1]}
            tilts = cycle(range(20, 40))  # Each result is for another plant.
            pages: list[str] = []

            def leading_sections() -> None:
                plant = {"tilt": next(tilts), "azimuth": 180}
                pages.append(browser.post(f"{address}result", form | plant).json()["html"])

            def other_sections() -> None:
                path = re.search(r"details/\w+", pages[-1])[0]
                browser.post(address + path).raise_for_status()

            def predict() -> None:
                devices = [f"--device={device}" for device in DEVICES]
                run(
                    *ATMOCORR,
                    "predict",
                    year,
                    *devices,
                    f"--versus={DEVICES[0]}",
                    "--plane=fixed:30,180",
                )

            first, rest, theirs = seconds(leading_sections, other_sections, predict)
        finally:
            server.terminate()
    for name, ours in (("answer and monthly charts", first), ("all charts", first + rest)):
        yield Figure(
            f"a second result, hourly year and two modules: {name}",
            f"{ours:.2f} s ({ours / theirs:.2f} x)",
            f"{theirs:.2f} s (atmocorr predict)",
            "at most 1 x",
            ours <= theirs,
        )
