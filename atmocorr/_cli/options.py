"""Options that several commands share, so that each is defined once.

An option added to `site` appears in every command that reads a site's files. An option added to
`source` appears in `fit` and `compare`. The commands pass the options to `_api` under their Python
names.
"""

from collections.abc import Callable, Mapping
from typing import Any

import click

from atmocorr._errors import InputError

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return only the options that the user gave, so that the defaults are defined in `_api`."""
    return {name: value for name, value in options.items() if value is not None}


def repeatable(*names: str, metavar: str, help: str, type: type = str) -> Decorator:
    """Return a repeatable option. Its value is a list, or None if the option is not given."""
    return click.option(
        *names,
        multiple=True,
        type=type,
        callback=lambda _context, _option, values: list(values) or None,
        metavar=metavar,
        help=f"{help} Can be repeated.",
    )


def _combine_options(*options: Decorator) -> Decorator:
    def add(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def _parse_column_options(
    _context: click.Context, _option: click.Parameter, flags: tuple[str, ...]
) -> dict[str, str | list[str]] | None:
    columns: dict[str, list[str]] = {}
    for flag in flags:
        name, equals, column_name = flag.partition("=")
        if not equals:
            raise InputError(
                f"--column {flag!r} is not valid. Write QUANTITY=NAME or "
                "QUANTITY=NAME[UNIT], where NAME is the column name in the file",
                code="invalid-option",
            )
        columns.setdefault(name.strip(), []).append(column_name)
    return {key: names if names[1:] else names[0] for key, names in columns.items()} or None


as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
report = click.option("--report", metavar="OUT.html", help="Write a self-contained HTML report.")
plane = click.option(
    "--plane",
    metavar="PLANE",
    help="The module's plane: direct (a concentrator), horizontal, two-axis or tilted. For a "
    "site, also fixed (latitude tilt), fixed:TILT,AZIMUTH (180 is south) or single-axis. "
    "Default: the device's usual plane.",
)
ground = click.option(
    "--ground",
    metavar="NAME|FILE",
    help="The ground under the array: auto, grey, land, grass, dry-grass, soil, sand, concrete, "
    "snow, water, 12 comma-separated monthly names, or a file of reflectance by wavelength. "
    "Default: auto (inferred from the albedo) for a site, and grey for a table of conditions.",
)
surroundings = click.option(
    "--surroundings",
    metavar="NAME|FILE",
    help="The ground within a few kilometres, given in the same way as --ground, or land-cover for "
    "the map. Default: the same as --ground if that is given, or else land-cover for a site.",
)
sun = click.option(
    "--sun",
    metavar="tsis-1|g173",
    help="The extraterrestrial spectrum of the built-in engine. Default: tsis-1 for a site, and "
    "g173 for a table of conditions or a grid.",
)
smarts = click.option(
    "--smarts", metavar="PATH", help="The SMARTS folder or executable. Default: $SMARTS_PATH."
)
unit = click.option(
    "--unit",
    metavar="UNIT",
    help="The unit of the spectra, such as W/m2/um, mW/cm2/nm or umol/m2/s/nm. Default: the unit "
    "stated in the file.",
)
timezone = click.option(
    "--timezone",
    metavar="ZONE",
    help="The time zone of files that do not state one: UTC, an offset (UTC-7) or a name "
    "(Europe/Madrid).",
)
date_order = click.option(
    "--date-order",
    metavar="dmy|mdy|ymd",
    help="The order of day, month and year in ambiguous dates.",
)
columns = click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_parse_column_options,
    metavar="QUANTITY=NAME[UNIT]",
    help="Name a column that is not recognised automatically, for example "
    "precipitable_water=PWV[mm]. Can be repeated. Several sensors of one quantity are "
    "averaged.",
)

workers = _combine_options(
    click.option(
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="The number of parallel workers. Default: one per processor.",
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at this address. Needs atmocorr[cluster].",
    ),
)


def _parse_cell_temperature(text: str) -> float | str:
    try:
        return text if text == "weather" else float(text)
    except ValueError:
        raise ValueError(
            f"expected a temperature in degrees C or 'weather', not {text!r}"
        ) from None


module = _combine_options(
    click.option(
        "--cell-temperature",
        type=_parse_cell_temperature,
        metavar="CELSIUS|weather",
        help="Adjust the device's band edges and voltages to this cell temperature. 'weather' "
        "uses the temperature of each time step.",
    ),
    click.option(
        "--basis",
        type=click.Choice(["current", "power"]),
        help="Whether the spectral factor (SF) describes the gain in short-circuit current or "
        "the gain in maximum power. Default: current.",
    ),
    click.option(
        "--bifaciality",
        type=float,
        metavar="0..1",
        help="Rear efficiency divided by front efficiency, for every device. Default: the value "
        "in each device's file, or 0.",
    ),
    click.option(
        "--gcr",
        type=float,
        metavar="RATIO",
        help="Put every device in rows with this ground coverage ratio. Default: a single module, "
        "unless a device is bifacial; then the tracker's value, or 0.35.",
    ),
    click.option(
        "--height",
        type=float,
        metavar="METRES",
        help="The height of a row's centre above the ground. It has no effect on the result. "
        "Default: 1.5.",
    ),
    click.option(
        "--pitch",
        type=float,
        metavar="METRES",
        help="The centre-to-centre distance between rows. Default: 2.1 / gcr.",
    ),
    click.option(
        "--sensor",
        metavar="DEVICE",
        help="Give gains relative to this reference cell, in place of a pyranometer.",
    ),
)

site = _combine_options(
    plane,
    module,
    ground,
    surroundings,
    sun,
    repeatable(
        "--weather",
        metavar="FILE",
        help="A weather file with irradiance for one or more years: NSRDB, TMY3, EPW, PVGIS or a "
        "plain table.",
    ),
    click.option("--site", metavar="NAME", help="The site to use, if a file has several sites."),
    click.option(
        "--aerosol",
        metavar="spectral|angstrom",
        help="How the AOD spectrum is modelled. spectral uses all measured wavelengths. angstrom "
        "uses only the AOD at 500 nm and the 440-870 nm Angstrom exponent. Default: spectral.",
    ),
    click.option(
        "--aod",
        metavar="N|FILE",
        help="The aerosol optical depth (AOD) at 500 nm, used where the files have none. Give "
        "one value, 12 comma-separated monthly values or a file.",
    ),
    click.option(
        "--alpha",
        metavar="N|FILE",
        help="The Angstrom exponent, given in the same way as --aod, or the word rural. Default: "
        "estimated from the barren land in the region.",
    ),
    click.option(
        "--water",
        metavar="CM|FILE",
        help="The precipitable water in cm, given in the same way as --aod.",
    ),
    click.option(
        "--albedo",
        metavar="N|FILE",
        help="The ground's broadband albedo, given in the same way as --aod. It replaces the "
        "albedo in the weather file.",
    ),
    click.option(
        "--latitude", type=float, metavar="DEGREES", help="The site's latitude. North is positive."
    ),
    click.option(
        "--longitude", type=float, metavar="DEGREES", help="The site's longitude. East is positive."
    ),
    click.option(
        "--elevation", type=float, metavar="METRES", help="The site's elevation above sea level."
    ),
    timezone,
    date_order,
    columns,
)

source = _combine_options(
    click.argument(
        "sources",
        nargs=-1,
        required=True,
        metavar="SOURCE...",
        help="The reference data: a simulation set, a table of conditions with sf columns, the "
        "files or folder of one or more sites, measured spectra (with --atmosphere), or a grid "
        "of conditions (theristis or wide).",
    ),
    click.option(
        "--device",
        required=True,
        metavar="DEVICE",
        help="A library device's name, a spectral response table or a device file.",
    ),
    click.option(
        "--engine",
        metavar="ENGINE",
        help="The spectral model that simulates a site or a grid. Default: builtin.",
    ),
    smarts,
    repeatable(
        "--atmosphere",
        metavar="FILE",
        help="AOD and precipitable water for the times of measured spectra or logged currents.",
    ),
    unit,
    click.option(
        "--extension",
        metavar="METHOD",
        help="How to extend measured spectra: water-band, martin-ruiz or sevillano. sevillano cuts "
        "them at 1050 nm first. For an APE law, it also applies to a site's simulated spectra.",
    ),
    click.option(
        "--steady-dni",
        is_flag=True,
        default=None,
        help="Keep only rows whose DNI varies by less than 5 % within 5 minutes.",
    ),
    click.option(
        "--aod-range",
        type=(float, float),
        metavar="LOW HIGH",
        help="Keep only rows whose AOD is in this range. Theristis et al. used 0.01 0.5.",
    ),
    repeatable(
        "--rated-current",
        type=float,
        metavar="CURRENT",
        help="The value of a logged short-circuit current at 1000 W/m2 and 25 C. Give one value, "
        "or one for each subcell.",
    ),
    click.option(
        "--current-coefficient",
        type=float,
        metavar="%/K",
        help="The temperature coefficient of a logged current. It is used with the temp_cell "
        "column to correct the current to 25 C.",
    ),
    click.option(
        "--remove-offset",
        is_flag=True,
        default=None,
        help="Scale the measured spectral factors and every model to the built-in engine on the "
        "clear-sky rows. Use this if the calibration is unknown.",
    ),
    site,
)
