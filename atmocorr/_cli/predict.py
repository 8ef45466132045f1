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
    required=True,
    metavar="FILE...",
    help="Weather files, AERONET files, tables of aerosol and water, folders or archives; or "
    "'sample' for a simulated year.",
)
@options.repeatable(
    "--device",
    metavar="D",
    help="A library name, an EQE table or a device file. Default: mono-si, cdte and "
    "gainp-gainas-ge.",
)
@options.repeatable(
    "--model",
    metavar="M",
    help="An engine, a form, a published set or a fitted file. Default: builtin.",
)
@click.option("-o", "--output", metavar="OUT.csv", help="Write a row per site, device and model.")
@click.option("--series", metavar="OUT.csv", help="Write a row per daylight step.")
@click.option("--spectra", metavar="OUT.nc", help="Write each step's spectra, as a simulation set.")
@options.report
@click.option("--title", metavar="TEXT", help="The report's title.")
@click.option("--author", metavar="TEXT", help="Its author.")
@options.as_json
@options.site
@options.smarts
@options.workers
def command(
    files: tuple[str, ...],
    device: list[str] | None,
    as_json: bool,
    **rest: Any,
) -> None:
    """Give a site's monthly and annual spectral gain or loss.

    An interrupted run of many sites resumes when the same command is given again.
    """
    from atmocorr._api.predict import predict_sites
    from atmocorr._cli.site_tables import show_results

    with progress("Sites") as report_progress, collect_warnings() as told:
        found = predict_sites(
            files, device, indices=as_json, progress=report_progress, **options.given(rest)
        )
    results = [each._result for each in found]
    for note in dict.fromkeys(note for result in results for note in result.device.notes):
        show_note(note)
    for warning in told:
        if warning.code != "site-failed":  # Failures are shown last, as errors.
            show_warning(str(warning), warning.code)
    if as_json:
        show_json(found.to_dict())
    else:
        show_results(results)
    for failure in found.failures:
        show_error(failure, "site-failed")
    if found.failures:
        raise click.exceptions.Exit(2)
