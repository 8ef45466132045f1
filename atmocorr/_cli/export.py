"""``atmocorr export``."""

import sys
from typing import Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_note
from atmocorr._errors import collect_warnings, replay_warnings


@click.command("export", short_help="Export coefficients as a table or for a yield program.")
@click.argument(
    "sources",
    nargs=-1,
    required=True,
    metavar="MODEL... | FILE...",
    help="Stored coefficient sets, APE laws, files from 'atmocorr fit' or equation forms. "
    "Alternatively, the data files of one site.",
)
@click.option(
    "--format",
    metavar="FORMAT",
    help="The output format: csv, json, latex, markdown, pvlib, sam, pvsyst, plantpredict, "
    "monthly or xlsx. The last two need a site. The default for a site is monthly, or xlsx "
    "with -o FILE.xlsx. A model has no default format.",
)
@options.repeatable(
    "--device", metavar="DEVICE", help="The device. Use it with a site or an equation form."
)
@click.option(
    "--soiling",
    metavar="PERCENT",
    help="Your own soiling loss, as one value or 12 comma-separated monthly values. The monthly, "
    "xlsx and pvsyst formats combine it with the spectral loss.",
)
@click.option(
    "--form",
    metavar="FORM",
    help="The equation form to fit to a site. Default: sapm for SAM, first-solar for other "
    "programs, and theristis for a table.",
)
@click.option(
    "--digits", type=int, metavar="N", help="The number of significant digits in a table."
)
@click.option(
    "--standard-errors",
    is_flag=True,
    default=None,
    help="Add the standard errors of the coefficients to a Markdown or LaTeX table.",
)
@click.option("-o", "--output", metavar="FILE", help="The file to write. Default: standard output.")
@click.option(
    "--series", metavar="OUT.csv", help="Write a spectral factor for each row of the weather file."
)
@click.option(
    "--acceptance",
    type=float,
    metavar="DEGREES",
    help="Also export a concentrator's circumsolar loss, for this acceptance half-angle.",
)
@options.site
def command(
    sources: tuple[str, ...], device: list[str] | None, output: str | None, **other_options: Any
) -> None:
    """Export coefficients as a table, or for pvlib, SAM, PVsyst or PlantPredict.

    With a site's files and a device, the command fits coefficients for that site and also gives 12
    monthly values. For PVsyst, a terminal shows the 12 values to type. A pipe or -o gets JSON.
    """
    from atmocorr._api.export import export

    source = sources[0] if len(sources) == 1 else list(sources)
    # A flat list of response tables would be read as the subcells of one device.
    devices = [[name] for name in device or []]
    with collect_warnings() as diagnostics:
        exported = export(source, devices, output=output, **options.given(other_options))
    if output is None and exported._values_to_type and sys.stdout.isatty():
        replay_warnings(exported._warnings_of_values)
        show("\n".join(exported._values_to_type))
        show("For the coefficients and the details as JSON, add -o FILE.json.")
        return
    replay_warnings(diagnostics)
    if output is None:
        show(exported.text.removesuffix("\n"))
    for line in exported.summary:
        (show_note if output is None else show)(line)
    if output is not None:
        show(f"Wrote {output}")
