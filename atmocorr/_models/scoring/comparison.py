"""The comparison of several models on the same reference cases, for the table and the report."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import (
    Diagnostic,
    InputError,
    collect_warnings,
    counted,
    warn,
    warning_fields,
)
from atmocorr._models.error_metrics import Score, errors_by_bin, score
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.protocol import (
    Model,
    check_ground,
    check_rear,
    conditions_for,
    required_columns,
)
from atmocorr._models.reference_cases import ReferenceCases, calibrate_to_target
from atmocorr._models.scoring.transfer import Transfer, transfer


@dataclass(frozen=True)
class Scores:
    """The unweighted errors, and the energy-weighted errors if the irradiance is known."""

    plain: Score
    weighted: Score | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, eq=False)
class ScoredModel:
    """The predictions and errors of one model.

    ``kind`` is ``fitted``, ``stored``, ``published`` or ``engine``. For a fitted form,
    ``predicted`` is cross-validated. ``score`` sets the ranking: it is energy-weighted for a site,
    and otherwise unweighted. ``bins`` has the errors by range of each input, with the same weights.
    """

    name: str
    kind: str
    predicted: Factors
    score: Score
    device: Scores
    subcells: Mapping[str, Scores]
    bins: pd.DataFrame
    # The energy-weighted gain in %, if the rows are a site's time steps.
    gain_percent: float | None
    diagnostics: tuple[Diagnostic, ...] = ()
    # These two are set for several sites: the errors at each site, and the errors when coefficients
    # fitted at one site are used at the others.
    sites: pd.DataFrame | None = None
    transfer: Transfer | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The scored models, best first, with the rows on which they were scored.

    ``cases`` has the ``conditions``, ``reference`` factors and ``weight`` of the rows, and a
    description in ``source["data"]``. ``span`` says whether the gains are ``annual`` or for the
    ``period`` of the data. It is None if the rows are not a site's time steps.
    """

    device: Device
    mounting: str
    cases: ReferenceCases
    rows: RowCount
    models: tuple[ScoredModel, ...]
    span: str | None = None
    # Each model that could not run, with the reason.
    skipped: Mapping[str, str] = field(default_factory=dict)
    # The scores of APE laws. Their errors are monthly, so they are not ranked with the models.
    laws: tuple[Mapping[str, Any], ...] = ()
    # The warnings about the data and the APE laws. Each item of `models` has its own warnings.
    diagnostics: tuple[Diagnostic, ...] = ()
    acknowledgement: str | None = None

    @cached_property
    def held_out(self) -> str:
        """How rows were held out of the fits; empty if no form was fitted."""
        return self.cases.folds()[1] if any(model.kind == "fitted" for model in self.models) else ""

    @property
    def gain_percent(self) -> float | None:
        """The spectral gain in % from the reference factors."""
        return _gain_percent(self.cases.reference, self.cases)

    @property
    def site_gains(self) -> dict[str, float]:
        """The spectral gain in % from the reference factors at each site, if there are several."""
        if self.cases.site is None:
            return {}
        uncorrected = self.cases.by_site(np.ones(len(self.cases)))
        return dict(zip(uncorrected["site"], -100 * uncorrected["mbe"], strict=True))

    @property
    def all_diagnostics(self) -> list[Diagnostic]:
        """All warnings: those about the data, then those about each model."""
        model_diagnostics = (
            diagnostic for model in self.models for diagnostic in model.diagnostics
        )
        return list(dict.fromkeys([*self.diagnostics, *model_diagnostics]))

    def table(self) -> pd.DataFrame:
        """Return a table of errors with one row per model, best first."""
        rows = {}
        for model in self.models:
            row: dict[str, object] = {**asdict(model.score), "kind": model.kind}
            row |= _score_columns(model.device, "")
            for subcell, scores in model.subcells.items():
                row |= _score_columns(scores, f"_{subcell}")
            if self.span:
                row[f"{self.span}_gain_percent"] = model.gain_percent
            rows[model.name] = row
        rows |= {law["name"]: {**law, "kind": "monthly law"} for law in self.laws}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
        table = table.drop(columns="name", errors="ignore")
        table.attrs["skipped"] = dict(self.skipped)
        # For the caption and the notes, when the table is exported.
        about = {key: value for key, value in self.to_dict().items() if key != "models"}
        table.attrs["about"] = about | warning_fields(self.all_diagnostics)
        table.attrs |= self._detail_tables()
        return table

    def _detail_tables(self) -> dict[str, Any]:
        """Return the detailed tables as dicts. A DataFrame in ``attrs`` would break `pd.concat`."""
        tables = {
            "bins": {model.name: model.bins for model in self.models},
            "sites": {model.name: model.sites for model in self.models if model.sites is not None},
            "transfer": {
                model.name: model.transfer.errors for model in self.models if model.transfer
            },
        }
        return {
            key: pd.concat(by_model, names=["model"]).reset_index("model").to_dict("list")
            for key, by_model in tables.items()
            if by_model
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON output of the ``compare`` command."""

        def gain(percent: float | None) -> dict[str, float | None]:
            return {f"{self.span}_gain_percent": percent} if self.span else {}

        return {
            "device": self.device.name,
            "plane": self.mounting,
            "reference": {**self.cases.source, **gain(self.gain_percent)},
            "sites": [
                {"site": site, **gain(site_gain)} for site, site_gain in self.site_gains.items()
            ],
            "rows": self.rows.to_dict(),
            "ranked_by": "weighted" if self.cases.by_energy else "plain",
            "held_out": self.held_out or None,
            "models": [
                {
                    "name": model.name,
                    "kind": model.kind,
                    **asdict(model.score),
                    **gain(model.gain_percent),
                    **model.device.to_dict(),
                    "subcells": [{"name": n, **s.to_dict()} for n, s in model.subcells.items()],
                    "bins": model.bins.to_dict("records"),
                    "sites": [] if model.sites is None else model.sites.to_dict("records"),
                    "transfer": model.transfer and model.transfer.to_dict(),
                    **warning_fields(model.diagnostics),
                }
                for model in self.models
            ]
            + [{**law, "kind": "monthly law"} for law in self.laws],
            "skipped": [{"name": name, "reason": reason} for name, reason in self.skipped.items()],
            **warning_fields(self.diagnostics),
            "acknowledgement": self.acknowledgement,
        }


def score_form(name: str, form: str, cases: ReferenceCases, device: Device) -> ScoredModel:
    """Fit a form, and score it on rows held out of the fit."""
    with collect_warnings() as diagnostics:
        result = _score_predictions(name, "fitted", fit_form(form, cases, device).held_out, cases)
        result = replace(result, transfer=transfer(form, cases, device))
    return replace(result, diagnostics=tuple(diagnostics))


def score_model(name: str, model: Model, cases: ReferenceCases, device: Device) -> ScoredModel:
    """Score a model without fitting it. Raise `InputError` if any row lacks one of its inputs."""
    with collect_warnings() as diagnostics:
        model.check(device, cases.plane)
        check_rear(model.name, model.capabilities, cases.conditions)
        usable, rows = screen(cases.conditions, required_columns(model, cases.plane))
        if not usable.all():
            raise InputError(
                f"{name} cannot be evaluated for every row: {rows.reasons()}",
                code="model-not-applicable",
            )
        if "engine" in cases.source:
            check_ground(model, cases.conditions, cases.plane)
        (factors,) = model.evaluate(conditions_for(model, cases.conditions), [device], cases.plane)
        # Calibrate every model, so that the one that calibrated the reference has no advantage.
        if cases.calibration_rows is not None:
            factors = calibrate_to_target(factors, cases.reference, cases.calibration_rows)
        result = _score_predictions(
            name, model.capabilities.kind, cases.on_reference_basis(factors, device), cases
        )
    return replace(result, diagnostics=tuple(diagnostics))


def ranked(models: Iterable[ScoredModel]) -> tuple[ScoredModel, ...]:
    """Return the models, best first."""
    return tuple(sorted(models, key=lambda model: model.score.rmse))


def _score_predictions(
    name: str, kind: str, predicted: Factors, cases: ReferenceCases
) -> ScoredModel:
    """Score a model's factors. Rows for which an engine gave no result are dropped."""
    if not (has_result := np.isfinite(predicted.sf)).all():
        failed = (
            f"the model gave no spectral factor for {counted(np.count_nonzero(~has_result), 'row')}"
        )
        if not has_result.any():
            raise InputError(f"{name}: {failed}, so no row is left to score", code="engine-failed")
        warn("rows-dropped", name, f"{failed}. Those rows are not scored")
        rest = _score_predictions(name, kind, predicted.take(has_result), cases.take(has_result))
        return replace(rest, predicted=predicted)
    reference, ranking_weight = cases.reference, cases.weight if cases.by_energy else None
    device = _plain_and_weighted_scores(predicted.sf, reference.sf, cases)
    by_subcell = len(reference.subcells) > 1 and predicted.subcells == reference.subcells
    row_weight = cases.weight if cases.weight is not None else np.ones(len(cases))
    subject = "rows have" if cases.weight is None else "energy is in rows that have"
    for phrase, rows in predicted.outside.items():
        if (fraction := row_weight[rows].sum() / row_weight.sum()) >= 0.0005:
            warn("outside-model-range", name, f"{fraction:.1%} of the {subject} {phrase}")
    return ScoredModel(
        name=name,
        kind=kind,
        predicted=predicted,
        score=device.weighted if cases.by_energy and device.weighted else device.plain,
        device=device,
        subcells={
            subcell: _plain_and_weighted_scores(
                predicted.values[:, i], reference.values[:, i], cases
            )
            for i, subcell in enumerate(reference.subcells if by_subcell else ())
        },
        bins=errors_by_bin(cases.conditions, predicted.sf, reference.sf, ranking_weight),
        gain_percent=_gain_percent(predicted, cases),
        sites=None if cases.site is None else cases.by_site(predicted.sf),
    )


def _plain_and_weighted_scores(predicted: Array, reference: Array, cases: ReferenceCases) -> Scores:
    weighted = None if cases.weight is None else score(predicted, reference, cases.weight)
    return Scores(score(predicted, reference), weighted)


def _gain_percent(factors: Factors, cases: ReferenceCases) -> float | None:
    if not cases.by_energy:
        return None
    return 100 * (float(np.average(factors.sf, weights=cases.weight)) - 1)


def _score_columns(scores: Scores, suffix: str) -> dict[str, float]:
    kinds = {"plain": scores.plain, "weighted": scores.weighted}
    return {
        f"{kind}_{measure}{suffix}": value
        for kind, errors in kinds.items()
        if errors
        for measure, value in asdict(errors).items()
    }
