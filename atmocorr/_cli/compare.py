"""`atmocorr compare`."""

from typing import TYPE_CHECKING, Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_note, show_table
from atmocorr._errors import counted

if TYPE_CHECKING:
    from atmocorr._models.scoring.comparison import Comparison, Scores

_INPUT_LABELS = {
    "airmass_relative": "air mass",
    "aod500": "AOD500",
    "precipitable_water": "precipitable water (cm)",
}
# With more sites than this, only the report and the JSON have the site-by-site matrix.
_MAX_SITES_IN_MATRIX = 8


@click.command("compare")
@options.repeatable(
    "--model",
    "models",
    metavar="MODEL",
    help="A model to compare: an equation form to fit, FORM:stock for that form's general "
    "coefficients, a stored coefficient set, a file from 'atmocorr fit' or an engine. Write "
    "NAME=MODEL to label it. Default: all models that need no extra installation.",
)
@click.option(
    "--format",
    type=click.Choice(["latex", "markdown", "csv"], case_sensitive=False),
    help="Print only the table of model errors, in this format.",
)
@click.option(
    "--digits",
    type=int,
    metavar="N",
    help="The number of significant digits of the best RMSE. Needs --format.",
)
@options.report
@options.as_json
@options.source
def command(
    sources: tuple[str, ...],
    device: str,
    as_json: bool,
    format: str | None,
    digits: int | None,
    **other_options: Any,
) -> None:
    """Rank spectral models by their error against reference data."""
    from atmocorr._api.compare import run_comparison

    if (format and as_json) or (digits is not None and not format):
        raise click.UsageError(
            "--digits needs --format, and --format cannot be combined with --json"
        )
    result = run_comparison(list(sources), device, **options.given(other_options))
    for note in result.device.notes:
        show_note(note)
    if format:
        from atmocorr._api.export import export

        show(export(result.table(), format=format, digits=digits).text.removesuffix("\n"))
        return
    if as_json:
        show_json(result.to_dict())
        return
    show(f"{result.device.name} ({result.mounting}). Reference data: {result.cases.source['data']}")
    if result.models:
        _show_ranking(result)
        _show_subcells(result)
        _show_errors_by_input_range(result)
        _show_sites(result)
    if result.laws:
        _show_laws(result)
    if result.skipped:
        show(
            "\n  ".join(
                [
                    "\nThese models could not be run:",
                    *(f"{name}: {reason}" for name, reason in result.skipped.items()),
                ]
            )
        )
    if result.acknowledgement:
        show(f"\n{result.acknowledgement}")


def _show_ranking(result: "Comparison") -> None:
    by_energy = result.cases.by_energy
    weighting = "weighted by energy" if by_energy else "unweighted"
    show(
        f"Errors in the spectral factor (SF) over {counted(len(result.cases), 'row')}, "
        f"{weighting}. The best model is first."
    )
    if result.held_out:
        show(f"Fitted forms are scored by {result.held_out}.")
    other = "plain" if by_energy else "weighted"
    rows = [
        [
            model.name,
            model.kind,
            f"{model.score.rmse:.5f}",
            f"{model.score.mbe:+.5f}",
            f"{model.score.max_error:.4f}",
            f"{model.score.r2:.4f}",
            _format_rmse(model.device, other),
            *([f"{model.gain_percent:+.2f}"] if result.span else []),
        ]
        for model in result.models
    ]
    other_heading = "unweighted RMSE" if by_energy else "weighted RMSE"
    header = ["model", "kind", "RMSE", "MBE", "max error", "R2", other_heading]
    if result.span:
        header.append(f"{result.span} gain (%)")
        rows.append(["(reference)", *[""] * 6, f"{result.gain_percent:+.2f}"])
    show()
    show_table(header, rows, left=2)


def _show_subcells(result: "Comparison") -> None:
    kind = "weighted" if result.cases.by_energy else "plain"
    rows = [
        [model.name, *(_format_rmse(scores, kind) for scores in model.subcells.values())]
        for model in result.models
        if model.subcells
    ]
    if rows:
        show()
        show_table(["RMSE by subcell", *result.device.subcells], rows)


def _show_errors_by_input_range(result: "Comparison") -> None:
    for name, label in _INPUT_LABELS.items():
        errors = {
            model.name: {
                f"{row.low:g}-{row.high:g}".replace("-inf", "+"): f"{row.rmse:.4f}"
                for row in model.bins[model.bins["input"] == name].itertuples()
            }
            for model in result.models
        }
        if len(bins := max(errors.values(), key=len)) > 1:
            show()
            show_table(
                [f"RMSE by {label}", *bins],
                (
                    [model, *(by_interval.get(interval, "") for interval in bins)]
                    for model, by_interval in errors.items()
                ),
            )


def _show_sites(result: "Comparison") -> None:
    if not (gains := result.site_gains):
        return
    scores = [model.sites.set_index("site") for model in result.models if model.sites is not None]
    show("\nError in the gain (percentage points) and RMSE of SF, at each site:\n")
    by_model = [
        [model.name, *(f"{100 * row.mbe:+.2f}  {row.rmse:.4f}" for row in table.itertuples())]
        for model, table in zip(
            result.models, (table.reindex(list(gains)) for table in scores), strict=True
        )
    ]
    reference = ["(reference gain, %)", *(f"{gain:+.2f}" for gain in gains.values())]
    _show_table_transposed_if_wide([["site", *gains], *by_model, reference])
    transfers = {model.name: model.transfer for model in result.models if model.transfer}
    if transfers:
        show(
            "\nLargest error in the gain when coefficients fitted at one site are used at "
            "another (pp = percentage points):\n"
        )
        worst = ((name, transfer.worst) for name, transfer in transfers.items())
        rows = ([name, case.fitted_at, case.site, f"{100 * case.mbe:+.2f}"] for name, case in worst)
        show_table(["form", "fitted at", "used at", "error (pp)"], rows, left=3)
    for name, transfer in transfers.items():
        if len(gains) <= _MAX_SITES_IN_MATRIX:
            show()
            errors = transfer.gains.map("{:+.2f}".format).reset_index()
            show_table([f"{name}: error (pp), fitted at", *gains], errors.to_numpy().tolist())


def _show_table_transposed_if_wide(rows: list[list[str]]) -> None:
    """Print a table whose first row is the header. Transpose it if it is wider than tall."""
    header, *body = zip(*rows, strict=True) if len(rows[0]) > len(rows) else rows
    show_table(header, body)


def _show_laws(result: "Comparison") -> None:
    show(
        "\nAPE laws. Their errors are for monthly averages, so they cannot be ranked with the "
        "other models:\n"
    )
    keys = {"rmse": "RMSE", "mbe": "MBE", "max_error": "max error", "ape": "APE (eV)", "smm": "SMM"}
    rows = ([law["name"], *(f"{law[key]:.4f}" for key in keys)] for law in result.laws)
    show_table(["law", *keys.values()], rows)


def _format_rmse(scores: "Scores", kind: str) -> str:
    score = scores.plain if kind == "plain" else scores.weighted
    return f"{score.rmse:.5f}" if score else ""
