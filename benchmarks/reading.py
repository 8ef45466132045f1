"""Measure the time and memory of reading and predicting a 30-year all-points AERONET file."""

import datetime
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import atmocorr
from benchmarks.measuring import ATMOCORR, Figure, peak_mib, reference_data, run, seconds

_MEGABYTES = 500
_DAYS = 30 * 365
_HEADER_LINES = 6
_USED_COLUMNS = re.compile(
    r"Date\(|Time\(|Day_of_Year$|AOD_(?!1640)\d+nm|Precipitable|440-870|Data_Quality|AERONET_Site"
    r"|Site_|Solar_Zenith|Optical_Air|Ozone"
)


def write_all_points(path: Path, megabytes: int, days: int) -> int:
    """Write a large file by repeating a real year with new timestamps. Return the row count."""
    real = reference_data() / "aeronet" / "v3_allpoints_Sao_Paulo_2017.lev20"
    lines = real.read_bytes().splitlines(keepends=True)
    values = [line.split(b",", 4)[4] for line in lines[_HEADER_LINES + 1 :]]
    rows = megabytes * 10**6 // len(lines[-1])
    with path.open("wb") as file:
        file.writelines(lines[: _HEADER_LINES + 1])
        for row in range(rows):
            day, part = divmod(row * days, rows)
            time = datetime.datetime(1995, 1, 1, 10) + datetime.timedelta(day, 36000 * part // rows)
            file.write(f"{time:%d:%m:%Y,%H:%M:%S,%j,%j}.5,".encode() + values[row % len(values)])
    return rows


def _read(path: Path) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", atmocorr.DataWarning)
        return atmocorr.read_aeronet(path)[0]


def _read_with_pandas(path: Path) -> pd.DataFrame:
    """Read only the timestamps and the columns that a result needs, without any validation."""
    names = pd.read_csv(path, skiprows=_HEADER_LINES, nrows=0).columns
    used = [name for name in names if _USED_COLUMNS.match(name)]
    table = pd.read_csv(path, skiprows=_HEADER_LINES, usecols=used)
    timestamps = table.iloc[:, 0] + " " + table.iloc[:, 1]
    return table.set_index(pd.to_datetime(timestamps, format="%d:%m:%Y %H:%M:%S", utc=True))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.lev20"), Path(folder, "small.lev20")
        rows = write_all_points(large, _MEGABYTES, _DAYS)
        write_all_points(small, _MEGABYTES // 10, _DAYS // 10)
        assert len(_read(large)) == rows

        ours, peer, tenth = seconds(
            lambda: _read(large),
            lambda: _read_with_pandas(large),
            lambda: _read(small),
            warm=False,
        )
        name = f"a {_MEGABYTES} MB all-points file ({rows:,} rows, 30 years)"
        yield Figure(
            f"Read {name}",
            f"{ours:.1f} s",
            f"pandas.read_csv and to_datetime {peer:.1f} s",
            "at most 1.5 times as long",
            ours <= 1.5 * peer,
        )
        yield _scaling("Read", ours, tenth)

        def predict(path: Path) -> tuple[str | Path, ...]:
            return (*ATMOCORR, "predict", path, "--device", "gainp-gainas-ge", "--json")

        memory = peak_mib(predict(large))
        yield Figure(f"Predict {name}", f"{memory:.0f} MiB", "", "under 1024 MiB", memory < 1024)
        times = seconds(
            lambda: run(*predict(large)), lambda: run(*predict(small)), repeats=1, warm=False
        )
        yield _scaling("Predict", *times)


def _scaling(verb: str, full_time: float, tenth: float) -> Figure:
    return Figure(
        f"{verb} ten times the rows",
        f"{full_time / tenth:.1f} times as long ({full_time:.1f} s)",
        f"a tenth of the file {tenth:.2f} s",
        "at most 12 times",
        full_time <= 12 * tenth,
    )
