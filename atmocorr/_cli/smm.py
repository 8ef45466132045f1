"""``atmocorr smm``: the spectral mismatch that a monthly or annual APE implies."""

from typing import TYPE_CHECKING

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_table

if TYPE_CHECKING:
    from atmocorr._models.ape import ApeLaw


@click.command("smm", short_help="Estimate spectral mismatch from average photon energy.")
@click.argument(
    "ape",
    type=float,
    nargs=-1,
    required=True,
    metavar="APE...",
    help="Irradiance-weighted monthly or annual APE of global spectra, in eV over 350-1050 nm.",
)
@options.repeatable(
    "--law",
    metavar="NAME|FILE",
    help="A published APE law or a file from 'atmocorr fit --form ape'. Default: the six "
    "published laws.",
)
@options.as_json
def command(ape: tuple[float, ...], law: list[str] | None, as_json: bool) -> None:
    """Estimate spectral mismatch (SMM) from a monthly or annual average photon energy (APE)."""
    from atmocorr._api.smm import smm

    rows = [
        {"law": ape_law.name, **row, "gain_percent": 100 * (row["smm"] - 1)}
        for ape_law, table in smm(list(ape), law or ())
        for row in table.to_dict("records")
    ]
    if as_json:
        show_json({"results": rows})
        return
    show_table(
        ["law", "APE (eV)", "SMM", "95 % interval", "gain (%)", ""],
        (
            [
                row["law"],
                f"{row['ape']:.4f}",
                f"{row['smm']:.4f}",
                f"{row['lower']:.4f} to {row['upper']:.4f}",
                f"{row['gain_percent']:+.2f}",
                "extrapolated" if row["outside"] else "",
            ]
            for row in rows
        ),
    )
    show(
        "\nThe laws are valid only for monthly and annual averages of global spectra. SMM "
        "describes the gain in short-circuit current."
    )


def show_law(law: "ApeLaw") -> None:
    """Print the regression lines of a fitted APE law."""
    show(f"{law.name}: {law.source['months']} monthly averages, {law.plane} plane\n")
    show_table(
        ["index", "predictor", "slope", "intercept", "95 % half-width", "RSE", "r", "valid range"],
        (
            [
                line.index,
                line.against,
                *(f"{value:.4f}" for value in (line.slope, line.intercept, line.half_interval)),
                f"{line.rse:.5f}",
                f"{line.r:.4f}",
                "{:.3f} to {:.3f}".format(*line.range),
            ]
            for line in law.lines
        ),
        left=2,
    )
