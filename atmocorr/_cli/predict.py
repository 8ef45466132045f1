"""``atmocorr predict``."""

from typing import Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import progress, show_error, show_json, show_note, show_warning
from atmocorr._errors import collect_warnings


@click.command("predict")
@click.argument(
    "files",
    nargs=-1,
    metavar="[FILE...]",
    help="Weather files, AERONET files, tables of AOD and precipitable water, folders or "
    "archives. Give 'sample' for a simulated example year, or 'sample-tmy' for a real one. "
    "Without a file, --latitude, "
    "--longitude, --aod and --water describe a year of clear days.",
)
@click.option(
    "--sites",
    metavar="MANIFEST.csv",
    help="A table of projects, in place of FILE. It has the columns name and file, and optionally "
    "plane, ground, latitude, longitude and other site options.",
)
@options.repeatable(
    "--device",
    metavar="DEVICE",
    help="A library device's name, an EQE table or a device file. Default: mono-si, cdte and "
    "gainp-gainas-ge.",
)
@options.repeatable(
    "--model",
    metavar="MODEL",
    help="A spectral engine, an equation form, a published coefficient set or a file from "
    "'atmocorr fit'. Default: builtin.",
)
@click.option(
    "--versus",
    metavar="DEVICE",
    help="Also give each device's gain relative to this one, in maximum power. It is added to the "
    "devices if it is absent.",
)
@click.option(
    "--annual-yield",
    type=float,
    metavar="MWH",
    help="The plant's annual yield with the --versus device. The difference is then also given in "
    "MWh.",
)
@click.option(
    "-o",
    "--output",
    metavar="OUT.csv",
    help="Write a summary with one row for each site, device and model.",
)
@click.option("--series", metavar="OUT.csv", help="Write one row for each daylight time step.")
@click.option(
    "--spectra",
    metavar="OUT.nc",
    help="Write the spectra of each time step as a simulation set (NetCDF).",
)
@options.report
@click.option("--title", metavar="TEXT", help="The report's title.")
@click.option("--author", metavar="TEXT", help="The report's author.")
@options.as_json
@click.option(
    "--acceptance",
    type=float,
    metavar="DEGREES",
    help="Also give the circumsolar loss of each concentrator, for this acceptance half-angle.",
)
@options.site
@options.smarts
@options.workers
def command(
    files: tuple[str, ...],
    device: list[str] | None,
    as_json: bool,
    **other_options: Any,
) -> None:
    """Calculate a site's monthly and annual spectral gain or loss.

    To resume an interrupted run of many sites, run the same command again.
    """
    from atmocorr._api.predict import predict_sites
    from atmocorr._cli.portfolio_tables import (
        grouped_warnings,
        needs_one_row_per_site,
        show_portfolio,
    )
    from atmocorr._cli.site_tables import show_results

    with progress("Sites") as report_progress, collect_warnings() as diagnostics:
        predictions = predict_sites(
            files or None,
            device,
            indices=as_json,
            progress=report_progress,
            **options.given(other_options),
        )
    results = [prediction._result for prediction in predictions]
    for note in dict.fromkeys(note for result in results for note in result.device.notes):
        show_note(note)
    is_portfolio = other_options["sites"] is not None or needs_one_row_per_site(results)
    shown = grouped_warnings(diagnostics, results) if is_portfolio else diagnostics
    for warning in shown:
        if warning.code != "site-failed":  # Failures are shown last, as errors.
            show_warning(str(warning), warning.code)
    if len(shown) < len(diagnostics):
        show_note("Similar warnings are grouped. -o, --json and --report list them for each site.")
    if as_json:
        show_json(predictions.to_dict())
    elif is_portfolio:
        show_portfolio(results)
    else:
        show_results(results)
    for failure in predictions.failures:
        show_error(failure, "site-failed")
    if predictions.failures:
        raise click.exceptions.Exit(2)
