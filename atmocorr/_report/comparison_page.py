"""The page that ranks models against a reference."""

from collections.abc import Sequence

import numpy as np

from atmocorr._conditions.columns import Mask
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._models.scoring.comparison import Comparison, Scored
from atmocorr._models.scoring.transfer import Transfer
from atmocorr._report import model_figures, style
from atmocorr._report.cover import Cover
from atmocorr._report.page import FULL_WIDTH, height_with_legend, height_with_rows, picture, render

_MOST_DRAWN = 6  # More lines than this cannot be told apart.
_MOST_POINTS = 4000
_SQUARE = 2.8  # Inches: three fit side by side.


def comparison_page(comparison: Comparison, cover: Cover | None = None) -> str:
    """Return the page."""
    models = comparison.models
    rmse = {model.name: model.score.rmse for model in models}
    drawn, rows = _spaced(models), _drawn_rows(comparison.cases)
    return render(
        "comparison.html",
        cover,
        comparison=comparison,
        cases=comparison.cases,
        interval=_error_interval(comparison, models[0]) if models else None,
        ranking=picture(model_figures.ranking, rmse, height=height_with_rows(len(rmse)))
        if len(rmse) > 1
        else None,
        agreement=[(model, _agreement(comparison, model, rows)) for model in models],
        binned=_binned(drawn),
        gains=comparison.site_gains,
        transfers=[(each, _transfer(each.transfer)) for each in models if each.transfer],
        thinned=not rows.all(),
        all_drawn=len(drawn) == len(models),
        warnings=comparison.all_diagnostics,
        acknowledgements=[comparison.acknowledgement] if comparison.acknowledgement else [],
    )


def _error_interval(comparison: Comparison, model: Scored) -> list[float]:
    """Return the range of the middle 95 % of a model's errors, weighted as its rank is."""
    cases = comparison.cases
    error = model.predicted.sf - cases.reference.sf
    known = np.isfinite(error)
    weight = cases.weight[known] if cases.by_energy and cases.weight is not None else None
    return np.quantile(error[known], [0.025, 0.975], weights=weight, method="inverted_cdf").tolist()


def _spaced(models: Sequence[Scored]) -> list[Scored]:
    """Return a few models from the best to the worst, evenly spaced in rank."""
    places = np.linspace(0, len(models) - 1, min(len(models), _MOST_DRAWN))
    return [models[round(place)] for place in places]


def _drawn_rows(cases: ReferenceCases) -> Mask:
    """Choose a few thousand rows at random; a site's by their energy, as they are scored."""
    weight = cases.weight if cases.by_energy and cases.weight is not None else np.ones(len(cases))
    return np.random.default_rng(0).random(len(cases)) < _MOST_POINTS * weight / weight.sum()


def _agreement(comparison: Comparison, model: Scored, rows: Mask) -> str:
    reference, predicted = comparison.cases.reference.sf, model.predicted.sf
    return picture(
        model_figures.agreement,
        {None: predicted[rows]},
        reference[rows],
        width=_SQUARE,
        height=_SQUARE,
    )


def _transfer(transfer: Transfer) -> str:
    gains = transfer.gains
    height = height_with_rows(len(gains)) + 1.2  # For the slanted names.
    return picture(model_figures.transfer, gains, width=FULL_WIDTH, height=height)


def _binned(models: Sequence[Scored]) -> dict[str, str]:
    """Return a picture for each input that spans several bins."""
    if not models:
        return {}
    bins = {model.name: model.bins for model in models}
    counts = models[0].bins["input"].value_counts(sort=False)
    height = height_with_legend(list(bins))
    return {
        style.CONDITIONS[name].partition(" (")[0]: picture(
            model_figures.binned_errors, bins, name, height=height
        )
        for name in counts.index[counts > 1]
    }
