"""`atmocorr fit`."""

from typing import TYPE_CHECKING, Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_note, show_table
from atmocorr._cli.smm import show_law

if TYPE_CHECKING:
    from atmocorr._models.coefficient_set import CoefficientSet, Equation


@click.command("fit", short_help="Fit a spectral correction equation for a device.")
@click.option(
    "--form",
    default="theristis",
    metavar="FORM",
    help="The equation form to fit: theristis, sapm, first-solar, first-solar-2015, caballero, "
    "pvspec, all-sky, extended, ann or ape.",
)
@click.option("-o", "--output", metavar="MODEL.json", help="Save the fitted model to this file.")
@click.option("--name", metavar="TEXT", help="The name of the fitted model in tables and reports.")
@click.option(
    "--staged",
    is_flag=True,
    help="Fit in stages, as Theristis et al. did, in place of a single regression.",
)
@options.as_json
@options.source
def command(
    sources: tuple[str, ...], device: str, output: str | None, as_json: bool, **other_options: Any
) -> None:
    """Fit the coefficients of a spectral correction equation for a device."""
    from atmocorr._api.fit import fit_to_file
    from atmocorr._models.coefficient_set import CoefficientSet

    model, notes = fit_to_file(list(sources), device, output, **options.given(other_options))
    for note in notes:
        show_note(note)
    if as_json:
        show_json(model.summary())
    elif isinstance(model, CoefficientSet):
        _show_coefficient_set(model)
    else:
        show_law(model)
    show_note(
        f"Wrote {output}" if output else "The model was not saved. Add -o MODEL.json to save it."
    )


def _show_coefficient_set(model: "CoefficientSet") -> None:
    source = model.source
    show(f"{model.form} for {model.device.name} on the {model.plane} plane")
    show(f"fitted to {source['rows']:,} rows of {source['data']}\n")
    terms = dict.fromkeys(term for equation in model.subcells for term in equation.coefficients)
    show_table(
        ["term", *(equation.name for equation in model.subcells)],
        [
            *(
                [term, *(_format_coefficient(equation, term) for equation in model.subcells)]
                for term in terms
            ),
            ["held-out RMSE", *(f"{equation.rmse:.5f}" for equation in model.subcells)],
        ],
    )
    weighted = ", weighted by energy" if source["weighted_by"] == "energy" else ""
    show(
        f"\nRMSE of the device's spectral factor (SF) on held-out data: {model.rmse:.5f} "
        f"({source['held_out']}{weighted})."
    )
    if terms:
        show("Each coefficient is given with its standard error.")
        show(f"{model.sum_is} is the sum of coefficient x term.")
    if sites := source.get("sites"):
        show(
            "\nError at each site when the model is fitted to the other sites (pp = percentage "
            "points):\n"
        )
        rows = (
            [site["site"], f"{site['rmse']:.5f}", f"{100 * site['mbe']:+.2f}"] for site in sites
        )
        show_table(["site", "RMSE", "error in gain (pp)"], rows)
    variables = {**model.variables, "AM": f"{model.airmass} air mass"} if terms else {}
    ranges = (
        f"{name} {low:.6g} to {high:.6g}" for name, (low, high) in model.validity.ranges.items()
    )
    fixed = (f"{name} = {value:.6g}" for name, value in model.validity.fixed.items())
    sections = {
        "Variables": [f"{symbol} = {meaning}" for symbol, meaning in variables.items()],
        "Valid range": list(ranges),
        "Inputs that were constant (the model ignores other values of them)": list(fixed),
        "Terms without a coefficient (the data do not vary enough to fit them)": list(
            dict.fromkeys(term for equation in model.subcells for term in equation.dropped)
        ),
        "Notes": list(model.notes),
    }
    for heading, items in sections.items():
        if items:
            show("\n  ".join([f"\n{heading}:", *items]))


def _format_coefficient(equation: "Equation", term: str) -> str:
    if term not in equation.coefficients:
        return ""
    return f"{equation.coefficients[term]:.6g} +/-{equation.standard_errors[term]:.1e}"
