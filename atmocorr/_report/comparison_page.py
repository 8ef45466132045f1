"""The HTML report that ranks models by their errors against reference data."""

from collections.abc import Sequence

import numpy as np

from atmocorr._conditions.columns import Mask
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._models.scoring.comparison import Comparison, ScoredModel
from atmocorr._models.scoring.transfer import Transfer
from atmocorr._report import model_figures, style, wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import (
    FULL_WIDTH,
    height_with_legend,
    height_with_rows,
    render,
    render_figure,
)

_MAX_MODELS_DRAWN = 6  # A figure with more lines is hard to read.
_MAX_POINTS = 4000
_SCATTER_PLOT_SIZE = 2.8  # In inches. Three such figures fit side by side.


def comparison_page(comparison: Comparison, cover: Cover | None = None) -> str:
    """Return the report as HTML."""
    models = comparison.models
    rmse = {model.name: model.score.rmse for model in models}
    drawn, rows = _select_models_to_draw(models), _sample_rows_to_draw(comparison.cases)
    return render(
        "comparison.html",
        cover,
        comparison=comparison,
        cases=comparison.cases,
        interval=_error_interval(comparison, models[0]) if models else None,
        ranking=render_figure(model_figures.ranking, rmse, height=height_with_rows(len(rmse)))
        if len(rmse) > 1
        else None,
        agreement=[(model, _agreement_figure(comparison, model, rows)) for model in models],
        binned=_binned_error_figures(drawn),
        gains=comparison.site_gains,
        transfers=[(model, _transfer_figure(model.transfer)) for model in models if model.transfer],
        points_are_sampled=not rows.all(),
        all_models_drawn=len(drawn) == len(models),
        warnings=wording.most_important_first(comparison.all_diagnostics),
        acknowledgements=[comparison.acknowledgement] if comparison.acknowledgement else [],
    )


def _error_interval(comparison: Comparison, model: ScoredModel) -> list[float]:
    """Return the 2.5 % and 97.5 % quantiles of a model's errors, weighted as in the ranking."""
    cases = comparison.cases
    error = model.predicted.sf - cases.reference.sf
    known = np.isfinite(error)
    weight = cases.weight[known] if cases.by_energy and cases.weight is not None else None
    return np.quantile(error[known], [0.025, 0.975], weights=weight, method="inverted_cdf").tolist()


def _select_models_to_draw(models: Sequence[ScoredModel]) -> list[ScoredModel]:
    """Return up to six models, evenly spaced in rank from the best to the worst."""
    ranks = np.linspace(0, len(models) - 1, min(len(models), _MAX_MODELS_DRAWN))
    return [models[round(place)] for place in ranks]


def _sample_rows_to_draw(cases: ReferenceCases) -> Mask:
    """Select about 4000 rows at random, in proportion to energy if the scores use that weight."""
    weight = cases.weight if cases.by_energy and cases.weight is not None else np.ones(len(cases))
    return np.random.default_rng(0).random(len(cases)) < _MAX_POINTS * weight / weight.sum()


def _agreement_figure(comparison: Comparison, model: ScoredModel, rows: Mask) -> str:
    reference, predicted = comparison.cases.reference.sf, model.predicted.sf
    return render_figure(
        model_figures.agreement,
        {None: predicted[rows]},
        reference[rows],
        width=_SCATTER_PLOT_SIZE,
        height=_SCATTER_PLOT_SIZE,
    )


def _transfer_figure(transfer: Transfer) -> str:
    gains = transfer.gains
    height = height_with_rows(len(gains)) + 1.2  # The extra height is for the rotated site names.
    return render_figure(model_figures.transfer, gains, width=FULL_WIDTH, height=height)


def _binned_error_figures(models: Sequence[ScoredModel]) -> dict[str, str]:
    """Return a figure of RMSE by bin for each input that has more than one bin, keyed by label."""
    if not models:
        return {}
    bins = {model.name: model.bins for model in models}
    counts = models[0].bins["input"].value_counts(sort=False)
    height = height_with_legend(list(bins))
    return {
        style.CONDITIONS[name].partition(" (")[0]: render_figure(
            model_figures.binned_errors, bins, name, height=height
        )
        for name in counts.index[counts > 1]
    }
