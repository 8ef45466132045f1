"""`atmocorr compare`."""

from typing import TYPE_CHECKING, Any

import click

from atmocorr._cli import options
from atmocorr._cli.output import show, show_json, show_note, show_table

if TYPE_CHECKING:
    from atmocorr._models.scoring.comparison import Comparison, Scores

_INPUTS = {"airmass_relative": "air mass", "aod500": "AOD500", "precipitable_water": "water in cm"}
_WIDEST = 8  # Sites in a table of all pairs. The report and the JSON have them all.


@click.command("compare")
@options.repeatable(
    "--model",
    "models",
    metavar="M",
    help="A form to fit, FORM:stock for its general set, a stored set, a fitted file or an "
    "engine; NAME=M names it. Default: all that need no install.",
)
@click.option(
    "--format",
    type=click.Choice(["latex", "markdown", "csv"], case_sensitive=False),
    help="Print the models' errors alone, as a table for a paper.",
)
@click.option("--digits", type=int, metavar="N", help="Of the best RMSE, with --format.")
@options.report
@options.as_json
@options.source
def command(
    sources: tuple[str, ...],
    device: str,
    as_json: bool,
    format: str | None,
    digits: int | None,
    **rest: Any,
) -> None:
    """Rank models by their error against a source."""
    from atmocorr._api.compare import comparison

    if (format and as_json) or (digits is not None and not format):
        raise click.UsageError("--digits goes with --format, and --format does not go with --json")
    result = comparison(list(sources), device, **options.given(rest))
    for note in result.device.notes:
        show_note(note)
    if format:
        from atmocorr._api.export import export

        show(export(result.table(), format=format, digits=digits).text.removesuffix("\n"))
        return
    if as_json:
        show_json(result.to_dict())
        return
    show(f"{result.device.name} ({result.mounting}) against {result.cases.source['data']}")
    if result.models:
        _show_ranking(result)
        _show_subcells(result)
        _show_bins(result)
        _show_sites(result)
    if result.laws:
        _show_laws(result)
    if result.skipped:
        show(
            "\n  ".join(["\nCould not run:", *(_skipped(*each) for each in result.skipped.items())])
        )
    if result.acknowledgement:
        show(f"\n{result.acknowledgement}")


def _skipped(name: str, reason: str) -> str:
    return reason if reason.startswith(f"{name} ") else f"{name}: {reason}"


def _show_ranking(result: "Comparison") -> None:
    by_energy = result.cases.by_energy
    weighting = "weighted by energy" if by_energy else "with every row alike"
    show(f"Errors of SF over {len(result.cases):,} rows, {weighting}; best first.")
    if result.held_out:
        show(f"Fitted forms are scored by {result.held_out}.")
    other = "plain" if by_energy else "weighted"
    rows = [
        [
            each.name,
            each.kind,
            f"{each.score.rmse:.5f}",
            f"{each.score.mbe:+.5f}",
            f"{each.score.max_error:.4f}",
            f"{each.score.r2:.4f}",
            _rmse(each.device, other),
            *([f"{each.gain_percent:+.2f}"] if result.span else []),
        ]
        for each in result.models
    ]
    header = ["model", "kind", "RMSE", "MBE", "largest", "R2", f"{other} RMSE"]
    if result.span:
        header.append(f"{result.span} gain %")
        rows.append(["(reference)", *[""] * 6, f"{result.gain_percent:+.2f}"])
    show()
    show_table(header, rows, left=2)


def _show_subcells(result: "Comparison") -> None:
    kind = "weighted" if result.cases.by_energy else "plain"
    rows = [
        [each.name, *(_rmse(scores, kind) for scores in each.subcells.values())]
        for each in result.models
        if each.subcells
    ]
    if rows:
        show()
        show_table(["RMSE by subcell", *result.device.subcells], rows)


def _show_bins(result: "Comparison") -> None:
    for name, title in _INPUTS.items():
        errors = {
            each.name: {
                f"{row.low:g}-{row.high:g}".replace("-inf", "+"): f"{row.rmse:.4f}"
                for row in each.bins[each.bins["input"] == name].itertuples()
            }
            for each in result.models
        }
        if len(bins := max(errors.values(), key=len)) > 1:
            show()
            show_table(
                [f"RMSE by {title}", *bins],
                ([model, *(own.get(each, "") for each in bins)] for model, own in errors.items()),
            )


def _show_sites(result: "Comparison") -> None:
    if not (gains := result.site_gains):
        return
    scores = [each.sites.set_index("site") for each in result.models if each.sites is not None]
    show("\nAt each site: the error in gain, in points, and the RMSE of SF.\n")
    by_model = [
        [model.name, *(f"{100 * row.mbe:+.2f}  {row.rmse:.4f}" for row in own.itertuples())]
        for model, own in zip(
            result.models, (each.reindex(list(gains)) for each in scores), strict=True
        )
    ]
    reference = ["(reference gain %)", *(f"{gain:+.2f}" for gain in gains.values())]
    _show_upright([["site", *gains], *by_model, reference])
    tried = {each.name: each.transfer for each in result.models if each.transfer}
    if tried:
        show("\nOne site's own coefficients at another: the largest error in gain.\n")
        worst = ((name, each.worst) for name, each in tried.items())
        rows = ([name, w.fitted_at, w.site, f"{100 * w.mbe:+.2f}"] for name, w in worst)
        show_table(["form", "fitted at", "used at", "points"], rows, left=3)
    for name, each in tried.items():
        if len(gains) <= _WIDEST:
            show()
            points = each.gains.map("{:+.2f}".format).reset_index()
            show_table([f"{name}, fitted at", *gains], points.to_numpy().tolist())


def _show_upright(rows: list[list[str]]) -> None:
    """Print a table whose first row is its header, turned if it is wider than tall."""
    header, *body = zip(*rows, strict=True) if len(rows[0]) > len(rows) else rows
    show_table(header, body)


def _show_laws(result: "Comparison") -> None:
    show("\nAPE laws, whose errors are of monthly averages and cannot be ranked with the others:\n")
    keys = {"rmse": "RMSE", "mbe": "MBE", "max_error": "largest", "ape": "APE, eV", "smm": "SMM"}
    rows = ([law["name"], *(f"{law[key]:.4f}" for key in keys)] for law in result.laws)
    show_table(["law", *keys.values()], rows)


def _rmse(scores: "Scores", kind: str) -> str:
    score = scores.plain if kind == "plain" else scores.weighted
    return f"{score.rmse:.5f}" if score else ""
