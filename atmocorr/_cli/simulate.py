"""``atmocorr simulate``."""

import json
from typing import Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import progress, show, show_note
from atmocorr._errors import InputError, counted


@click.command("simulate")
@click.option("-o", "--output", required=True, metavar="SET.nc", help="The NetCDF file to write.")
@click.option(
    "--grid",
    metavar="NAME|FILE.toml",
    help="A grid of conditions: theristis, wide, or a file that lists the values of each input.",
)
@click.option(
    "--conditions", metavar="FILE.csv", help="A table of conditions, with one row for each case."
)
@click.option(
    "--engine",
    default="builtin",
    metavar="ENGINE",
    help="The spectral model: builtin, spectrl2 or smarts.",
)
@click.option(
    "--plane",
    metavar="PLANE",
    help="Give two-axis to add the spectrum on a plane that tracks the sun.",
)
@click.option(
    "--tilt",
    type=float,
    metavar="DEGREES",
    help="Add the spectrum on a plane tilted towards the sun.",
)
@options.ground
@options.surroundings
@options.sun
@click.option(
    "--circumsolar", is_flag=True, help="Include circumsolar irradiance in the DNI (SMARTS only)."
)
@options.smarts
@click.option(
    "--smarts-data",
    metavar="FOLDER",
    help="The SMARTS data folder, if it is not next to the executable. Default: $SMARTS_DATA.",
)
@options.columns
@options.date_order
@options.workers
def command(output: str, grid: str | None, conditions: str | None, **other_options: Any) -> None:
    """Simulate spectra for a grid or a table of conditions.

    To resume an interrupted run, run the same command again.
    """
    source = grid or conditions
    if not source or (grid and conditions):
        raise InputError(
            "give either --grid NAME|FILE.toml or --conditions FILE.csv",
            code="conflicting-options" if source else "missing-option",
        )
    from atmocorr._api.simulate import simulate

    try:
        with progress("Cases") as report:
            spectra = simulate(source, output=output, progress=report, **other_options)
    except KeyboardInterrupt:
        show_note("Interrupted. The finished cases were saved. Run the same command to resume.")
        raise
    names = [str(name) for name, values in spectra.items() if "wavelength" in values.dims]
    show(
        f"{output}: {counted(spectra.sizes['case'], 'case')} of {', '.join(names)}, simulated with "
        f"{spectra.attrs['engine']} {spectra.attrs['engine_version']}"
    )
    if references := json.loads(spectra.attrs["engine_settings"]).get("references"):
        show(f"Please cite: {references}")
