"""`atmocorr fit`."""

from typing import TYPE_CHECKING, Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_note, show_table
from atmocorr._cli.smm import show_law

if TYPE_CHECKING:
    from atmocorr._models.coefficient_set import CoefficientSet, Equation


@click.command("fit")
@click.option(
    "--form",
    default="theristis",
    metavar="F",
    help="theristis, sapm, first-solar, first-solar-2015, caballero, pvspec, all-sky, extended, "
    "ann or ape.",
)
@click.option("-o", "--output", metavar="MODEL.json", help="Write the set here.")
@click.option("--name", metavar="TEXT", help="What tables and reports call the set.")
@click.option("--staged", is_flag=True, help="The paper's staged extraction, not one regression.")
@options.as_json
@options.source
def command(
    sources: tuple[str, ...], device: str, output: str | None, as_json: bool, **rest: Any
) -> None:
    """Fit a form's coefficients for a device."""
    from atmocorr._api.fit import fit_to_file
    from atmocorr._models.coefficient_set import CoefficientSet

    model, notes = fit_to_file(list(sources), device, output, **options.given(rest))
    for note in notes:
        show_note(note)
    if as_json:
        show_json(model.summary())
    elif isinstance(model, CoefficientSet):
        _show_set(model)
    else:
        show_law(model)
    show_note(f"wrote {output}" if output else "not saved: add -o MODEL.json to keep it")


def _show_set(model: "CoefficientSet") -> None:
    source = model.source
    show(f"{model.form} for {model.device.name} on the {model.plane} plane")
    show(f"fitted to {source['rows']:,} rows of {source['data']}\n")
    terms = dict.fromkeys(term for equation in model.subcells for term in equation.coefficients)
    show_table(
        ["term", *(equation.name for equation in model.subcells)],
        [
            *([term, *(_estimate(each, term) for each in model.subcells)] for term in terms),
            ["held-out RMSE", *(f"{each.rmse:.5f}" for each in model.subcells)],
        ],
    )
    weighted = ", weighted by energy" if source["weighted_by"] == "energy" else ""
    show(f"\nHeld-out RMSE of the device's SF: {model.rmse:.5f} ({source['held_out']}{weighted}).")
    if terms:
        show("Each coefficient is given with its standard error.")
        show(f"{model.sum_is} is the sum of coefficient x term.")
    if sites := source.get("sites"):
        show("\nEach site, by a fit to the others:\n")
        rows = ([s["site"], f"{s['rmse']:.5f}", f"{100 * s['mbe']:+.2f}"] for s in sites)
        show_table(["site", "RMSE", "error in gain, points"], rows)
    variables = {**model.variables, "AM": f"{model.airmass} air mass"} if terms else {}
    ranges = (
        f"{name} {low:.6g} to {high:.6g}" for name, (low, high) in model.validity.ranges.items()
    )
    fixed = (f"{name} = {value:.6g}" for name, value in model.validity.fixed.items())
    lists = {
        "Variables": [f"{symbol} = {meaning}" for symbol, meaning in variables.items()],
        "Range": list(ranges),
        "Did not vary, so the set holds only there": list(fixed),
        "Terms dropped": list(dict.fromkeys(t for each in model.subcells for t in each.dropped)),
        "Notes": list(model.notes),
    }
    for title, items in lists.items():
        if items:
            show("\n  ".join([f"\n{title}:", *items]))


def _estimate(equation: "Equation", term: str) -> str:
    if term not in equation.coefficients:
        return ""
    return f"{equation.coefficients[term]:.6g} +- {equation.standard_errors[term]:.1e}"
