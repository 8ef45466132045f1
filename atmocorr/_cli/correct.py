"""``atmocorr correct``."""

from typing import Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_table
from atmocorr._errors import counted


@click.command("correct")
@click.argument(
    "log", metavar="LOG", help="A table with timestamps and plane-of-array (POA) irradiance."
)
@click.option(
    "--device",
    required=True,
    metavar="DEVICE",
    help="A library device's name, an EQE table or a device file.",
)
@click.option(
    "--model",
    metavar="MODEL",
    help="An equation form, a published coefficient set or a file from 'atmocorr fit'. Default: "
    "builtin.",
)
@options.repeatable(
    "--atmosphere",
    metavar="FILE",
    help="Observations of aerosol and precipitable water, such as an AERONET file.",
)
@click.option(
    "--min-poa",
    type=float,
    metavar="W/M2",
    help="Summarise only the rows with at least this POA irradiance.",
)
@click.option(
    "--where", metavar="COLUMN", help="Summarise only the rows in which this column is 1 or true."
)
@click.option(
    "-o",
    "--output",
    metavar="OUT.csv",
    help="Write the log with three more columns: sf, poa_corrected and flag.",
)
@options.as_json
@options.site
def command(log: str, device: str, as_json: bool, **other_options: Any) -> None:
    """Correct a plant's measured irradiance for the spectrum."""
    from atmocorr._api.correct import correct
    from atmocorr._site.annual.correction import FLAGS

    summary = correct(log, device, **options.given(other_options)).attrs["summary"]
    if as_json:
        show_json(summary)
        return
    show(f"{summary['device']}, {summary['plane']}")
    show(
        f"{summary['start']} to {summary['end']}, {summary['rows_used']:,} of "
        f"{counted(summary['rows'], 'row')}"
    )
    quantity = "maximum power" if summary["basis"] == "power" else "short-circuit current"
    show(f"Weighted spectral factor: {summary['sf']:.4f}")
    show(f"Gain in {quantity}: {summary['gain_percent']:+.2f} %")
    if interval := summary["interval"]:
        show(f"95 % interval: {interval['low_percent']:+.2f} to {interval['high_percent']:+.2f} %")
        for left_out in interval["left_out"]:
            show(f"  not included: {left_out}")
    show()
    rows = [(flag, FLAGS[flag], f"{count:,}") for flag, count in summary["flags"].items()]
    show_table(("flag", "meaning", "rows"), rows, left=2)
