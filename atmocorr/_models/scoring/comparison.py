"""Several models scored against the same cases: everything that the table and the report show."""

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
from atmocorr._errors import Diagnostic, InputError, collect_warnings, warn, warning_fields
from atmocorr._models.error_metrics import Score, binned, score
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.protocol import (
    Model,
    check_ground,
    check_rear,
    conditions_for,
    required_columns,
)
from atmocorr._models.reference_cases import ReferenceCases, levelled
from atmocorr._models.scoring.transfer import Transfer, transfer


@dataclass(frozen=True)
class Scores:
    """Errors with every row alike, and by energy where the rows' irradiance is known."""

    plain: Score
    weighted: Score | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, eq=False)
class Scored:
    """One model's result.

    ``kind`` is ``fitted`` for a form, whose ``predicted`` rows were each held out of the fit that
    predicts them, else ``stored``, ``published`` or ``engine``. ``score`` is the one that ranks:
    by energy for a site, otherwise plain. ``bins`` is as `scores.binned` gives it, weighted alike.
    """

    name: str
    kind: str
    predicted: Factors
    score: Score
    device: Scores
    subcells: Mapping[str, Scores]
    bins: pd.DataFrame
    # The energy-weighted gain, on a site's rows.
    gain_percent: float | None
    diagnostics: tuple[Diagnostic, ...] = ()
    # With several sites: the errors at each, as `ReferenceCases.by_site` gives them, and how a
    # form's coefficients from one do at the rest.
    sites: pd.DataFrame | None = None
    transfer: Transfer | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """The models, best first, with the rows on which they were scored.

    ``cases`` has the rows' ``conditions``, ``reference`` factors and ``weight``, and describes
    them in ``source["data"]``. ``span`` says whether gains are ``annual`` or for the ``period``;
    it is None where the rows are not a site's.
    """

    device: Device
    mounting: str
    cases: ReferenceCases
    rows: RowCount
    models: tuple[Scored, ...]
    span: str | None = None
    # Each model that could not run, with the reason.
    skipped: Mapping[str, str] = field(default_factory=dict)
    # Monthly APE laws, whose errors are of months and so are not ranked with the others.
    laws: tuple[Mapping[str, Any], ...] = ()
    # The source's and the laws'. Each of `models` has its own.
    diagnostics: tuple[Diagnostic, ...] = ()
    acknowledgement: str | None = None

    @cached_property
    def held_out(self) -> str:
        """How rows were held out of the fits; empty if no form was fitted."""
        return self.cases.folds()[1] if any(each.kind == "fitted" for each in self.models) else ""

    @property
    def gain_percent(self) -> float | None:
        """The reference's own gain."""
        return _gain_percent(self.cases.reference, self.cases)

    @property
    def site_gains(self) -> dict[str, float]:
        """The reference's gain in % at each of several sites."""
        if self.cases.site is None:
            return {}
        uncorrected = self.cases.by_site(np.ones(len(self.cases)))
        return dict(zip(uncorrected["site"], -100 * uncorrected["mbe"], strict=True))

    @property
    def all_diagnostics(self) -> list[Diagnostic]:
        """The source's, then each model's."""
        of_models = (found for each in self.models for found in each.diagnostics)
        return list(dict.fromkeys([*self.diagnostics, *of_models]))

    def table(self) -> pd.DataFrame:
        """Return a row per model, best first."""
        rows = {}
        for model in self.models:
            row: dict[str, object] = {**asdict(model.score), "kind": model.kind}
            row |= _flat(model.device, "")
            for subcell, scores in model.subcells.items():
                row |= _flat(scores, f"_{subcell}")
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
        table.attrs |= self._details()
        return table

    def _details(self) -> dict[str, Any]:
        """Return the longer tables by column: a DataFrame in ``attrs`` would break `pd.concat`."""
        tables = {
            "bins": {each.name: each.bins for each in self.models},
            "sites": {each.name: each.sites for each in self.models if each.sites is not None},
            "transfer": {each.name: each.transfer.errors for each in self.models if each.transfer},
        }
        return {
            key: pd.concat(own, names=["model"]).reset_index("model").to_dict("list")
            for key, own in tables.items()
            if own
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the document that ``--json`` prints."""

        def gain(percent: float | None) -> dict[str, float | None]:
            return {f"{self.span}_gain_percent": percent} if self.span else {}

        return {
            "device": self.device.name,
            "plane": self.mounting,
            "reference": {**self.cases.source, **gain(self.gain_percent)},
            "sites": [{"site": site, **gain(own)} for site, own in self.site_gains.items()],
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
            "skipped": [{"name": name, "reason": why} for name, why in self.skipped.items()],
            **warning_fields(self.diagnostics),
            "acknowledgement": self.acknowledgement,
        }


def score_form(name: str, form: str, cases: ReferenceCases, device: Device) -> Scored:
    """Fit a form, and score it on rows held out of the fit."""
    with collect_warnings() as found:
        result = _scored(name, "fitted", fit_form(form, cases, device).held_out, cases)
        result = replace(result, transfer=transfer(form, cases, device))
    return replace(result, diagnostics=tuple(found))


def score_model(name: str, model: Model, cases: ReferenceCases, device: Device) -> Scored:
    """Score a model as it stands; raise `InputError` unless it has its inputs in every row."""
    with collect_warnings() as found:
        model.check(device, cases.plane)
        check_rear(model.name, model.capabilities, cases.conditions)
        usable, rows = screen(cases.conditions, required_columns(model, cases.plane))
        if not usable.all():
            raise InputError(f"{name} cannot run on every row: {rows.reasons()}")
        if "engine" in cases.source:
            check_ground(model, cases.conditions, cases.plane)
        (factors,) = model.evaluate(conditions_for(model, cases.conditions), [device], cases.plane)
        if cases.levelled_on is not None:  # Lest the model that set the level have an advantage.
            factors = levelled(factors, cases.reference, cases.levelled_on)
        result = _scored(
            name, model.capabilities.kind, cases.like_reference(factors, device), cases
        )
    return replace(result, diagnostics=tuple(found))


def ranked(models: Iterable[Scored]) -> tuple[Scored, ...]:
    """Return the models, best first."""
    return tuple(sorted(models, key=lambda each: each.score.rmse))


def _scored(name: str, kind: str, predicted: Factors, cases: ReferenceCases) -> Scored:
    """Score a model's factors for every case, or for those that an engine completed."""
    if not (known := np.isfinite(predicted.sf)).all():
        failed = f"gave no factor for {np.count_nonzero(~known):,} rows, which are left out"
        if not known.any():
            raise InputError(f"{name}: {failed}")
        warn("dropped", name, failed)
        rest = _scored(name, kind, predicted.take(known), cases.take(known))
        return replace(rest, predicted=predicted)
    reference, ranking = cases.reference, cases.weight if cases.by_energy else None
    device = _scores(predicted.sf, reference.sf, cases)
    by_subcell = len(reference.subcells) > 1 and predicted.subcells == reference.subcells
    share = cases.weight if cases.weight is not None else np.ones(len(cases))
    subject = "rows have" if cases.weight is None else "energy has"
    for phrase, rows in predicted.outside.items():
        if (part := share[rows].sum() / share.sum()) >= 0.0005:
            warn("extrapolated", name, f"{part:.1%} of the {subject} {phrase}")
    return Scored(
        name=name,
        kind=kind,
        predicted=predicted,
        score=device.weighted if cases.by_energy and device.weighted else device.plain,
        device=device,
        subcells={
            subcell: _scores(predicted.values[:, i], reference.values[:, i], cases)
            for i, subcell in enumerate(reference.subcells if by_subcell else ())
        },
        bins=binned(cases.conditions, predicted.sf, reference.sf, ranking),
        gain_percent=_gain_percent(predicted, cases),
        sites=None if cases.site is None else cases.by_site(predicted.sf),
    )


def _scores(predicted: Array, reference: Array, cases: ReferenceCases) -> Scores:
    weighted = None if cases.weight is None else score(predicted, reference, cases.weight)
    return Scores(score(predicted, reference), weighted)


def _gain_percent(factors: Factors, cases: ReferenceCases) -> float | None:
    if not cases.by_energy:
        return None
    return 100 * (float(np.average(factors.sf, weights=cases.weight)) - 1)


def _flat(scores: Scores, suffix: str) -> dict[str, float]:
    kinds = {"plain": scores.plain, "weighted": scores.weighted}
    return {
        f"{kind}_{measure}{suffix}": value
        for kind, errors in kinds.items()
        if errors
        for measure, value in asdict(errors).items()
    }
