"""Fitting a form to reference cases, and predicting each row from the fit that left it out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.screening import screen
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._errors import InputError, collect_warnings, warn
from atmocorr._models.coefficient_set import WHOLE_DEVICE, CoefficientSet, Equation, modelled_device
from atmocorr._models.error_metrics import rmse
from atmocorr._models.fitting import regression
from atmocorr._models.fitting.notes import airmass_gaps, assumptions
from atmocorr._models.forms import ann, extended
from atmocorr._models.forms.catalogue import FORMS, Form
from atmocorr._models.forms.extended import for_source
from atmocorr._models.forms.terms import Term, Values
from atmocorr._models.forms.validity import CEILING, Validity, read_input, resolution
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._spectra.grounds import as_grey
from atmocorr._version import __version__

_ROWS_PER_COEFFICIENT = 2
_NETWORK_ROWS = 200
# Of the mean weight: enough to keep a polynomial sane where there is next to no light.
_WEIGHT_FLOOR = 0.002
_HEADROOM = 1.25  # A set's ceiling, over the largest factor that it was fitted to.


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted set, and each row's factors from the fit that held it out."""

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
    """Fit a form to lit rows.

    For a program that will evaluate it, ``whole_device`` makes one equation of a form that has one
    per subcell, and ``limits`` replaces the form's own.
    """
    form = FORMS[name] if limits is None else replace(FORMS[name], limits=limits)
    if not form.serves(cases.plane):
        raise InputError(f"{name} describes flat plates in global light, not a beam alone")
    if cases.day is not None and cases.day.min() == cases.day.max():
        warn(
            "doubtful",
            "",
            "all rows are of one day, so a fit's held-out error says little of others",
        )
    cases = replace(cases, conditions=as_grey(cases.conditions))  # A form sees the albedo alone.
    cases = cases.on_basis(device)
    learn, targets, weight = _learner(name, form, cases, device, staged, whole_device)
    model = learn(np.ones(len(cases), dtype=bool))
    folds, splitting = cases.folds()
    predicted = np.empty_like(targets)
    for rows in folds:
        if cases.site is None:
            others = learn(~rows)
        else:  # Their range and their terms are their own too, as at a site that is new.
            with collect_warnings():
                apart, _, _ = _learner(name, form, cases.take(~rows), device, staged, whole_device)
                others = apart(None)
        (factors,) = others.evaluate(cases.conditions[rows], [device], cases.plane)
        predicted[rows] = factors.values
    warmth = cases.reference if len(model.subcells) == len(device.subcells) else factors
    held_out = replace(
        factors,
        values=predicted,
        outside={},
        temperature=warmth.temperature,
        responsivity=warmth.responsivity,
    )
    held_out = cases.like_reference(held_out, device)

    scoring = cases.weight if weight is not None else None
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
        replace(equation, rmse=rmse(predicted[:, i], targets[:, i], scoring))
        for i, equation in enumerate(model.subcells)
    )
    error = rmse(held_out.sf, cases.reference.sf, scoring)
    model = replace(
        model, subcells=subcells, source=source, rmse=error, reference_rmse=cases.reference_rmse
    )
    return Fit(model, held_out)


def unscored_set(name: str, cases: ReferenceCases, device: Device) -> CoefficientSet:
    """Return the coefficients and range that `fit_form` finds, without the cost of their errors."""
    cases = replace(cases, conditions=as_grey(cases.conditions)).on_basis(device)
    return _learner(name, FORMS[name], cases, device, False, False)[0](None)


def _learner(
    name: str, form: Form, cases: ReferenceCases, device: Device, staged: bool, whole_device: bool
) -> tuple["_Learner", Array, Array | None]:
    """Return what fits some rows, with each equation's targets and the rows' weights."""
    reference = cases.reference
    names: tuple[str, ...]
    if len(device.subcells) == 1:
        names, targets = device.subcells, reference.sf[:, None]
    elif whole_device or form.whole_device or not reference.subcells:
        names, targets = (WHOLE_DEVICE,), reference.sf[:, None]
        if not (whole_device or form.whole_device):
            warn(
                "assumed",
                "",
                f"the data have no factor per subcell, so {name} is fitted to the whole device, "
                "whose kink where the limiting subcell changes it cannot follow",
            )
    else:
        names, targets = device.subcells, reference.values

    validity = _validity(form, cases)
    inputs, _ = validity.apply(cases.conditions)
    inputs["airmass"] = inputs[f"airmass_{form.airmass}"]
    # A site's own steps leave gaps only where it has no light.
    gaps = [] if cases.by_energy else airmass_gaps(form, inputs["airmass"])
    for gap in gaps:
        warn("doubtful", "", gap)
    ceilings = np.minimum(np.ceil(100 * _HEADROOM * targets.max(axis=0)) / 100, CEILING)
    blank = CoefficientSet(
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
        learn = _network(blank, inputs, targets, weight)
    else:
        learn = _closed_form(blank, inputs, targets, weight, cases, staged)
    return learn, targets, weight


def _validity(form: Form, cases: ReferenceCases) -> Validity:
    names = form.columns(cases.plane, form.airmass)
    usable, count = screen(cases.conditions, names)
    if not len(cases) or not usable.all():
        raise InputError(f"cannot fit: {count.reasons() or 'there are no usable rows'}")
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
            f"too little data: none of the form's inputs ({', '.join(names)}) varies "
            f"in the {len(cases):,} rows"
        )
    return Validity(ranges, tuple(name for name in ranges if name not in form.extends), fixed)


# Returns the set fitted to some rows. A mask of all gives standard errors too; None is all without.
_Learner = Callable[[Mask | None], CoefficientSet]


def _closed_form(
    blank: CoefficientSet,
    inputs: Mapping[str, Array],
    targets: Array,
    weight: Array | None,
    cases: ReferenceCases,
    staged: bool,
) -> _Learner:
    form, values = FORMS[blank.form], Values(inputs, blank.plane)
    assert form.terms is not None
    listed = [form.terms(blank.plane, i, len(blank.subcells)) for i in range(len(blank.subcells))]
    listed = [for_source(terms, cases.source) for terms in listed]
    kept = {terms: _determined(blank, terms, values) for terms in set(listed)}
    designs = {terms: values.design(kept[terms]) for terms in kept}

    def equation(position: int, chosen: Mask | None) -> Equation:
        rows = slice(None) if chosen is None else chosen
        terms, design = kept[listed[position]], designs[listed[position]][rows]
        target, share = targets[rows, position], None if weight is None else weight[rows]
        if form.logarithmic:
            target, share = regression.linearised(design, target, share)
        if staged:
            some = Values({name: given[rows] for name, given in inputs.items()}, blank.plane)
            estimate = regression.in_stages(terms, some, target)
        elif chosen is not None and chosen.all():
            estimate = regression.regress(design, target, share, cases.day)
        else:
            estimate = regression.Estimate(regression.solve(design, target, share), np.array([]))
        names = [term.name for term in terms]
        return replace(
            blank.subcells[position],
            coefficients=dict(zip(names, estimate.coefficients.tolist(), strict=True)),
            standard_errors=dict(zip(names, estimate.standard_errors.tolist(), strict=False)),
            dropped=tuple(term.name for term in listed[position] if term not in terms),
        )

    return lambda rows: replace(
        blank, subcells=tuple(equation(i, rows) for i in range(len(listed)))
    )


def _determined(blank: CoefficientSet, terms: tuple[Term, ...], values: Values) -> list[Term]:
    """Return the terms that the rows determine, or say why they are too few."""
    name, fixed = blank.form, blank.validity.fixed
    varying = [
        term
        for term in terms
        if all(b.of not in fixed and np.ptp(values.once(b.compute)) > 1e-12 for b in term.variables)
    ]
    kept = regression.independent(values.design(varying))
    # With no more independent terms than rows, it is the rows that ran out.
    wanted = _ROWS_PER_COEFFICIENT * (len(varying) if kept.sum() >= len(values) else kept.sum())
    if len(values) < wanted:
        raise InputError(
            f"too little data: {name} needs at least {wanted} rows, {_ROWS_PER_COEFFICIENT} for "
            f"each coefficient, and there are {len(values)}"
        )
    # The bands of a general form are bound to coincide where few inputs vary; powers are not.
    if not kept.all() and not FORMS[name].general:
        lost = ", ".join(term.name for term, keep in zip(varying, kept, strict=True) if not keep)
        raise InputError(
            f"too little data: the inputs take too few different values, or move together, so "
            f"these terms of {name} cannot be told from the others: {lost}"
        )
    return [term for term, keep in zip(varying, kept, strict=True) if keep]


def _network(
    blank: CoefficientSet, inputs: Mapping[str, Array], targets: Array, weight: Array | None
) -> _Learner:
    if len(targets) < _NETWORK_ROWS:
        raise InputError(
            f"too little data: ann needs {_NETWORK_ROWS} rows, and there are {len(targets)}"
        )
    features = Values(inputs, blank.plane).design(extended.variables(blank.plane))

    def learn(chosen: Mask | None) -> CoefficientSet:
        rows = slice(None) if chosen is None else chosen
        share = None if weight is None else weight[rows]
        return replace(blank, network=ann.train(features[rows], targets[rows], share))

    return learn
