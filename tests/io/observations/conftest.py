"""Small files in AERONET's layouts, with made-up numbers."""

import datetime
import warnings
from functools import cached_property

import pytest

import atmocorr
from tests.expect import messages, recorded_warnings

CHANNELS = (1020, 870, 675, 500, 440, 380, 340)


def aeronet_lines(
    *,
    site="Hilltop",
    position=(37.0, -4.0, 600.0),
    level="2.0",
    daily=False,
    days=range(6),
    hours=(9, 12, 15),
    aod=0.2,
    water=1.5,
):
    """Return rows from 3 February 2020. AOD rises by 0.01 a day, and its exponent is 1.2."""
    names = [
        *("Date(dd:mm:yyyy)", "Time(hh:mm:ss)", "Day_of_Year"),
        *(f"AOD_{channel}nm" for channel in CHANNELS),
        *("Precipitable_Water(cm)", "AOD_Empty", "AOD_Empty", "440-870_Angstrom_Exponent"),
        *("N[AOD_500nm]" if daily else "Ozone(Dobson)", "Data_Quality_Level", "AERONET_Site_Name"),
        *("Site_Latitude(Degrees)", "Site_Longitude(Degrees)", "Site_Elevation(m)"),
    ]
    lines = [
        "AERONET Version 3; ",
        site,
        f"Version 3: AOD Level {level}",
        "The following data are made up.",
        "Contact: PI=none; PI Email=none",
        f"{'Daily Averages' if daily else 'All Points'},UNITS can be found at,,, the web",
        ",".join(names),
    ]
    for day in days:
        date = datetime.date(2020, 2, 3) + datetime.timedelta(day)
        depths = [(aod + day % 10 / 100) * (channel / 500) ** -1.2 for channel in CHANNELS]
        numbers = ",".join(f"{value:.6f}" for value in (*depths, water, -999, -999, 1.2, 300))
        place = ",".join(f"{value:.6f}" for value in position)
        lines += [
            f"{date:%d:%m:%Y},{hour:02}:00:00,{date.timetuple().tm_yday},{numbers},"
            f"lev{level.replace('.', '')},{site},{place}"
            for hour in ([12] if daily else hours)
        ]
    return lines


@pytest.fixture(scope="session")
def lines():
    return aeronet_lines


@pytest.fixture
def save(tmp_path):
    """Write lines, text or bytes to a new file."""

    def write(content, name=None):
        path = tmp_path / (name or f"file{len(list(tmp_path.iterdir()))}.csv")
        content = "\n".join([*content, ""]) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def edit():
    """Return AERONET lines with some cells of one row replaced, by the start of their names."""

    def edited(lines, row, **cells):
        names, values = lines[6].split(","), lines[7 + row].split(",")
        for start, value in cells.items():
            values[next(i for i, name in enumerate(names) if name.startswith(start))] = str(value)
        return [*lines[: 7 + row], ",".join(values), *lines[8 + row :]]

    return edited


class Read:
    """The data and warnings of `read_aeronet` for some files, and the row counts of `predict`."""

    def __init__(self, source, **options):
        self.source, self.options = source, options
        with recorded_warnings() as self.warnings:
            self.data, self.site = atmocorr.read_aeronet(source, **options)
        self.position = tuple(self.site[key] for key in ("latitude", "longitude", "elevation"))

    def warned(self, code, match=None):
        """Return the texts of the warnings that have this code and pattern."""
        return messages(self.warnings, code, match)

    @cached_property
    def result(self):
        with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
            return atmocorr.predict(
                self.source, "gainp-gainas-ge", model="theristis-2016", **self.options
            ).to_dict()

    @property
    def rows(self):
        return self.result["rows"]

    @property
    def averaging(self):
        """A daily row has the timestamp 12:00, and `predict` warns about monthly rows."""
        if set(self.data.index.time) != {datetime.time(12)}:
            return "instant"
        issued = zip(self.result["warning_codes"], self.result["warnings"], strict=True)
        monthly = any(
            code == "atmosphere-assumed" and "monthly mean" in text for code, text in issued
        )
        return "monthly" if monthly else "daily"


@pytest.fixture(scope="session")
def read():
    return Read
