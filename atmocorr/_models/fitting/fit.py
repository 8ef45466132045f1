"""Fit a form to reference cases, and estimate its error by cross-validation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.screening import screen
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import InputError, collect_warnings, counted, warn
from atmocorr._models.coefficient_set import WHOLE_DEVICE, CoefficientSet, Equation, modelled_device
from atmocorr._models.error_metrics import rmse
from atmocorr._models.fitting import regression
from atmocorr._models.fitting.device_record import with_device_record
from atmocorr._models.fitting.notes import airmass_gap_notes, assumptions
from atmocorr._models.forms import ann, extended
from atmocorr._models.forms.catalogue import FORMS, Form
from atmocorr._models.forms.extended import terms_for_source
from atmocorr._models.forms.terms import Term, Values
from atmocorr._models.forms.validity import MAX_SPECTRAL_FACTOR, Validity, read_input, resolution
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._spectra.grounds import with_grey_ground
from atmocorr._version import __version__

_ROWS_PER_COEFFICIENT = 2
_MIN_NETWORK_ROWS = 200
# A fraction of the mean weight that is added to every row. It keeps a polynomial from diverging
# where the irradiance is close to zero.
_WEIGHT_FLOOR = 0.002
_SF_LIMIT_MARGIN = (
    1.25  # A set's upper limit on SF, divided by the largest factor in the fitted data.
)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted coefficient set, and the cross-validated prediction for each row."""

    model: CoefficientSet
    held_out: Factors


def fit_form(
    name: str,
    cases: ReferenceCases,
    device: Device,
    *,
    staged: bool = False,
    whole_device: bool = False,
    limits: Mapping[str, tuple[float, float]] | None = None,
) -> Fit:
    """Fit a form to rows that have irradiance, and cross-validate it.

    Two options serve exports to other programs. ``whole_device`` fits one equation for the device
    instead of one per subcell. ``limits`` replaces the form's limits on its inputs.
    """
    form = FORMS[name] if limits is None else replace(FORMS[name], limits=limits)
    if not form.is_valid_on(cases.plane):
        raise InputError(
            f"{name} is valid only for flat-plate modules under global irradiance, not for the "
            "direct plane",
            code="model-not-applicable",
        )
    if cases.day is not None and cases.day.min() == cases.day.max():
        warn(
            "weak-fit",
            "",
            "all rows are from one day, so the cross-validated error of the fit says little "
            "about its error on other days",
        )
    cases = replace(
        cases, conditions=with_grey_ground(cases.conditions)
    )  # Forms use broadband albedo.
    cases = cases.on_basis(device)
    fit_rows, targets, weight = _make_fit_function(name, form, cases, device, staged, whole_device)
    model = fit_rows(np.ones(len(cases), dtype=bool))
    folds, splitting = cases.folds()
    predicted = np.empty_like(targets)
    for rows in folds:
        if cases.site is None:
            fold_model = fit_rows(~rows)
        else:  # Derive the range and the terms from the other sites too, as for a new site.
            with collect_warnings():
                fit_other_sites, _, _ = _make_fit_function(
                    name, form, cases.take(~rows), device, staged, whole_device
                )
                fold_model = fit_other_sites(None)
        (factors,) = fold_model.evaluate(cases.conditions[rows], [device], cases.plane)
        predicted[rows] = factors.values
    temperature_source = cases.reference if len(model.subcells) == len(device.subcells) else factors
    held_out = replace(
        factors,
        values=predicted,
        outside={},
        temperature=temperature_source.temperature,
        responsivity=temperature_source.responsivity,
    )
    held_out = cases.on_reference_basis(held_out, device)

    scoring_weight = cases.weight if weight is not None else None
    source = {
        **cases.source,
        "rows": len(cases),
        "method": "staged" if staged else "least squares",
        "weighted_by": "nothing" if weight is None else "energy",
        "held_out": splitting,
        "atmocorr": __version__,
    }
    if cases.site is not None:
        source["sites"] = cases.by_site(held_out.sf)[["site", "rmse", "mbe"]].to_dict("records")
    subcells = tuple(
        replace(equation, rmse=rmse(predicted[:, i], targets[:, i], scoring_weight))
        for i, equation in enumerate(model.subcells)
    )
    error = rmse(held_out.sf, cases.reference.sf, scoring_weight)
    model = replace(
        model, subcells=subcells, source=source, rmse=error, reference_rmse=cases.reference_rmse
    )
    return Fit(with_device_record(model, device), held_out)


def fit_without_cross_validation(
    name: str, cases: ReferenceCases, device: Device
) -> CoefficientSet:
    """Return the same coefficients and range as `fit_form`, but skip the error estimates."""
    cases = replace(cases, conditions=with_grey_ground(cases.conditions)).on_basis(device)
    return _make_fit_function(name, FORMS[name], cases, device, False, False)[0](None)


def _make_fit_function(
    name: str, form: Form, cases: ReferenceCases, device: Device, staged: bool, whole_device: bool
) -> tuple["_FitFunction", Array, Array | None]:
    """Return a function that fits selected rows, each equation's targets, and the row weights."""
    reference = cases.reference
    names: tuple[str, ...]
    if len(device.subcells) == 1:
        names, targets = device.subcells, reference.sf[:, None]
    elif whole_device or form.whole_device or not reference.subcells:
        names, targets = (WHOLE_DEVICE,), reference.sf[:, None]
        if not (whole_device or form.whole_device):
            warn(
                "model-assumption",
                "",
                f"the data have no spectral factor for each subcell, so {name} is fitted to the "
                "whole device. One equation cannot follow the change of slope where another "
                "subcell starts to limit the current",
            )
    else:
        names, targets = device.subcells, reference.values

    validity = _valid_input_ranges(form, cases)
    inputs, _ = validity.apply(cases.conditions)
    inputs["airmass"] = inputs[f"airmass_{form.airmass}"]
    # A site's time series lacks only the air masses that do not occur there, so gaps are harmless.
    gaps = [] if cases.by_energy else airmass_gap_notes(form, inputs["airmass"])
    for gap in gaps:
        warn("weak-fit", "", gap)
    ceilings = np.minimum(
        np.ceil(100 * _SF_LIMIT_MARGIN * targets.max(axis=0)) / 100, MAX_SPECTRAL_FACTOR
    )
    template = CoefficientSet(
        name=name,
        form=name,
        plane=cases.plane,
        airmass=form.airmass,
        subcells=tuple(Equation(n, {}, ceiling=c) for n, c in zip(names, ceilings, strict=True)),
        device=modelled_device(device, cases.plane),
        validity=validity,
        source={},
        basis=reference.basis,
        notes=(*assumptions(form, cases), *gaps),
    )
    weight = cases.weight if cases.by_energy or form.general else None
    if weight is not None:
        weight = weight / weight.mean() + _WEIGHT_FLOOR
    if form.terms is None:
        fit_rows = _neural_network_fit_function(template, inputs, targets, weight)
    else:
        fit_rows = _least_squares_fit_function(template, inputs, targets, weight, cases, staged)
    return fit_rows, targets, weight


def _valid_input_ranges(form: Form, cases: ReferenceCases) -> Validity:
    names = form.columns(cases.plane, form.airmass)
    usable, count = screen(cases.conditions, names)
    if not len(cases) or not usable.all():
        raise InputError(
            f"the form cannot be fitted: {count.reasons() or 'there are no usable rows'}",
            code="no-usable-data",
        )
    ranges, fixed = {}, {}
    for name in names:
        values = np.clip(
            read_input(cases.conditions, name), *form.limits.get(name, (-np.inf, np.inf))
        )
        low, high = float(values.min()), float(values.max())
        if high - low > resolution(name):
            ranges[name] = (low, high)
        else:
            fixed[name] = float(np.median(values))
    if not ranges:
        raise InputError(
            f"there is too little data to fit the form. None of its inputs ({', '.join(names)}) "
            f"varies in the {counted(len(cases), 'row')}",
            code="too-little-data",
        )
    return Validity(ranges, tuple(name for name in ranges if name not in form.extends), fixed)


# A function that returns the set fitted to the rows in a mask. A mask that selects all rows also
# gives standard errors. None fits all rows without standard errors.
_FitFunction = Callable[[Mask | None], CoefficientSet]


def _least_squares_fit_function(
    template: CoefficientSet,
    inputs: Mapping[str, Array],
    targets: Array,
    weight: Array | None,
    cases: ReferenceCases,
    staged: bool,
) -> _FitFunction:
    form, values = FORMS[template.form], Values(inputs, template.plane)
    assert form.terms is not None
    terms_by_subcell = [
        form.terms(template.plane, i, len(template.subcells)) for i in range(len(template.subcells))
    ]
    terms_by_subcell = [terms_for_source(terms, cases.source) for terms in terms_by_subcell]
    kept = {terms: _identifiable_terms(template, terms, values) for terms in set(terms_by_subcell)}
    designs = {terms: values.design(kept[terms]) for terms in kept}

    def equation(position: int, mask: Mask | None) -> Equation:
        rows = slice(None) if mask is None else mask
        terms, design = kept[terms_by_subcell[position]], designs[terms_by_subcell[position]][rows]
        target, row_weight = targets[rows, position], None if weight is None else weight[rows]
        if form.logarithmic:
            target, row_weight = regression.linearised(design, target, row_weight)
        if staged:
            selected_values = Values(
                {name: input_values[rows] for name, input_values in inputs.items()}, template.plane
            )
            estimate = regression.fit_in_stages(terms, selected_values, target)
        elif mask is not None and mask.all():
            estimate = regression.regress(design, target, row_weight, cases.day)
        else:
            estimate = regression.Estimate(
                regression.solve(design, target, row_weight), np.array([])
            )
        names = [term.name for term in terms]
        return replace(
            template.subcells[position],
            coefficients=dict(zip(names, estimate.coefficients.tolist(), strict=True)),
            standard_errors=dict(zip(names, estimate.standard_errors.tolist(), strict=False)),
            dropped=tuple(term.name for term in terms_by_subcell[position] if term not in terms),
        )

    return lambda rows: replace(
        template, subcells=tuple(equation(i, rows) for i in range(len(terms_by_subcell)))
    )


def _identifiable_terms(
    template: CoefficientSet, terms: tuple[Term, ...], values: Values
) -> list[Term]:
    """Return the terms that the data can determine. Raise `InputError` for too little data."""
    name, fixed = template.form, template.validity.fixed
    varying = [
        term
        for term in terms
        if all(b.of not in fixed and np.ptp(values.once(b.compute)) > 1e-12 for b in term.variables)
    ]
    kept = regression.independent(values.design(varying))
    # If there are as many independent terms as rows, the number of rows limited the rank.
    min_rows = _ROWS_PER_COEFFICIENT * (len(varying) if kept.sum() >= len(values) else kept.sum())
    if len(values) < min_rows:
        raise InputError(
            f"there is too little data to fit {name}. It needs at least {min_rows} rows "
            f"({_ROWS_PER_COEFFICIENT} for each coefficient), but the data have {len(values)}",
            code="too-little-data",
        )
    # The band terms of a general form are expected to be collinear if few inputs vary. In the other
    # forms, collinear terms mean that the data are insufficient.
    if not kept.all() and not FORMS[name].general:
        collinear = ", ".join(
            term.name for term, keep in zip(varying, kept, strict=True) if not keep
        )
        raise InputError(
            f"there is too little data to fit {name}. The inputs have too few distinct values or "
            f"are correlated, so these terms cannot be separated from the others: {collinear}",
            code="too-little-data",
        )
    return [term for term, keep in zip(varying, kept, strict=True) if keep]


def _neural_network_fit_function(
    template: CoefficientSet, inputs: Mapping[str, Array], targets: Array, weight: Array | None
) -> _FitFunction:
    if len(targets) < _MIN_NETWORK_ROWS:
        raise InputError(
            f"there is too little data to fit ann. It needs at least {_MIN_NETWORK_ROWS} rows, "
            f"but the data have {len(targets)}",
            code="too-little-data",
        )
    features = Values(inputs, template.plane).design(extended.variables(template.plane))

    def fit_rows(mask: Mask | None) -> CoefficientSet:
        rows = slice(None) if mask is None else mask
        row_weight = None if weight is None else weight[rows]
        return replace(template, network=ann.train(features[rows], targets[rows], row_weight))

    return fit_rows
