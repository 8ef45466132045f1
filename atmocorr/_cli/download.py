"""``atmocorr download``."""

from typing import Any

import click

from atmocorr._cli.output import progress, show
from atmocorr._errors import counted


@click.command("download")
@click.argument("site", required=False, help="An AERONET site, such as Granada.")
@click.option(
    "--source",
    default="aeronet",
    metavar="aeronet|pvgis|nasa-power",
    help="aeronet gives a station's AOD and precipitable water. pvgis gives a typical year. "
    "nasa-power gives hourly weather with AOD and precipitable water.",
)
@click.option("--start", metavar="DATE", help="The first day, for example 2023-01-01.")
@click.option("--end", metavar="DATE", help="The last day.")
@click.option(
    "--latitude",
    type=float,
    metavar="DEGREES",
    help="The latitude (north is positive). For AERONET, the nearest station is used.",
)
@click.option(
    "--longitude", type=float, metavar="DEGREES", help="The longitude (east is positive)."
)
@click.option(
    "--level",
    default="2.0",
    metavar="2.0|1.5|1.0",
    help="The AERONET data level: 2.0 is quality-assured, 1.5 is cloud-screened, and 1.0 is "
    "unscreened.",
)
@click.option("--daily", is_flag=True, help="Download daily averages in place of all measurements.")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="The file to write. Default: a name based on the site and the dates, such as "
    "SITE_START_END.lev20.",
)
def command(site: str | None, **other_options: Any) -> None:
    """Download a site's data from AERONET, PVGIS or NASA POWER."""
    from atmocorr._api.download import download

    with progress("Downloading") as report:
        downloaded = download(site, progress=report, **other_options)
    location = downloaded.site
    distance_text = (
        ""
        if downloaded.distance_km is None
        else f", the nearest site, {downloaded.distance_km:,.1f} km away"
    )
    show(
        f"{location.name} ({location.latitude:g}, {location.longitude:g}, {location.elevation:g} "
        f"m){distance_text}"
    )
    show(
        f"Wrote {downloaded.path}: {counted(downloaded.rows, 'row')} on "
        f"{counted(downloaded.days, 'day')}, {downloaded.first} to {downloaded.last}"
    )
    show(downloaded.acknowledgement)
