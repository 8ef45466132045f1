"""The notes of a fitted coefficient set: the assumptions that it inherits from its data."""

import numpy as np

from atmocorr._conditions.aerosol import RURAL_ALPHA
from atmocorr._conditions.columns import Array, column, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms.catalogue import Form
from atmocorr._models.reference_cases import ReferenceCases

# As (typical value, tolerance). An input needs no note if its mean is within the tolerance.
_TYPICAL_VALUES = {
    "alpha": (RURAL_ALPHA, 0.3),
    "pressure": (pressure_at(0.0), 5000.0),
    "albedo": (0.2, 0.15),
}
_INPUT_LABELS = {
    "aod500": "aerosol",
    "precipitable_water": "precipitable water",
    "surface_tilt": "orientation",
    "alpha": "aerosol size",
    "pressure": "pressure",
    "albedo": "ground albedo",
}
_POLYNOMIAL_DEGREE = 4
# The limit on error amplification. Evenly spaced air masses give less than 2.3.
_MAX_ERROR_AMPLIFICATION = 5.0


def assumptions(form: Form, cases: ReferenceCases) -> list[str]:
    """Return a note for each condition that the fitted data had, but the form has no term for."""
    modelled_inputs = set(form.inputs(cases.plane))
    modelled_inputs |= {"pressure"} if form.airmass == "absolute" else set()
    modelled_inputs |= set() if cases.plane is Plane.TILTED else {"surface_tilt"}
    modelled_inputs |= {"albedo"} if cases.plane.beam_only else set()
    notes = []
    for name, label in _INPUT_LABELS.items():
        if name in modelled_inputs or name not in cases.conditions:
            continue
        values = np.ma.masked_invalid(column(cases.conditions, name))
        if values.count():
            mean = np.ma.average(values, weights=cases.weight if cases.by_energy else None)
            typical, tolerance = _TYPICAL_VALUES.get(name, (np.inf, 0.0))
            if abs(mean - typical) > tolerance:
                mean_text = f"{mean:.0f} Pa" if name == "pressure" else f"{mean:.3g}"
                notes.append(
                    f"the model has no {label} term, so it assumes the mean {name} of the fitted "
                    f"data, {mean_text}"
                )
    if cases.cloudy and not form.clouds:
        notes.append(
            "the model has no cloud term, so it always includes the average effect of the clouds "
            "in the fitted data"
        )
    if (ground := cases.source.get("ground", "auto")) != "auto" and not cases.plane.beam_only:
        notes.append(f"the model is valid for the ground of the fitted data: {ground}")
    if sensor := cases.source.get("sensor"):
        notes.append(
            f"the model gives the gain relative to a {sensor} reference cell, not to a pyranometer"
        )
    if bifaciality := cases.source.get("bifaciality"):
        notes.append(
            f"the model represents both faces of a module with a bifaciality of {bifaciality:g}, "
            "in the array layout of the fitted data"
        )
    if "albedo_spectrum" in cases.source.get("engine", {}) and not cases.plane.beam_only:
        notes.append(
            "the model assumes the albedo spectrum of the fitted data, whatever albedo is given"
        )
    return notes


def airmass_gap_notes(form: Form, airmass: Array) -> list[str]:
    """Return a note if a fourth-order polynomial can oscillate between the fitted air masses.

    Cross-validation cannot detect this, because the held-out rows have the same air masses. The
    test uses the Lebesgue function of the fit, which is the amplification of errors between them.
    """
    levels = np.unique(airmass.round(2))
    if form.terms is None or len(levels) <= _POLYNOMIAL_DEGREE:
        return []
    if "AM^4" not in (term.name for term in form.terms(Plane.DIRECT, 0, 1)):
        return []
    between = np.linspace(levels[0], levels[-1], 200)
    at_levels, at_between = (
        np.vander(x / levels[-1], _POLYNOMIAL_DEGREE + 1) for x in (levels, between)
    )
    amplified = np.abs(at_between @ np.linalg.pinv(at_levels)).sum(axis=1)
    above = max(1, int(np.searchsorted(levels, between[amplified.argmax()])))
    if amplified.max() < _MAX_ERROR_AMPLIFICATION or levels[above] < 1.3 * levels[above - 1]:
        return []
    return [
        f"the fitted data have no air mass between {levels[above - 1]:.3g} and "
        f"{levels[above]:.3g}. The polynomial may have large errors there, even if its "
        "cross-validated error is small. Fit it to evenly spaced air masses"
    ]
