"""What a fitted set has taken on from its data, and must say whenever it is used."""

import numpy as np

from atmocorr._conditions.aerosol import RURAL_ALPHA
from atmocorr._conditions.columns import Array, column, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms.catalogue import Form
from atmocorr._models.reference_cases import ReferenceCases

# Inputs that go without saying near their usual value: that value, and how near.
_USUAL = {
    "alpha": (RURAL_ALPHA, 0.3),
    "pressure": (pressure_at(0.0), 5000.0),
    "albedo": (0.2, 0.15),
}
_WORDS = {
    "aod500": "aerosol",
    "precipitable_water": "water",
    "surface_tilt": "orientation",
    "alpha": "aerosol size",
    "pressure": "pressure",
    "albedo": "ground",
}
_QUARTIC = 4
# Evenly spaced air masses give under 2.3.
_MOST_AMPLIFIED = 5.0


def assumptions(form: Form, cases: ReferenceCases) -> list[str]:
    """Say which atmosphere, orientation and sky a form without a term for them has taken on."""
    known = set(form.inputs(cases.plane))
    known |= {"pressure"} if form.airmass == "absolute" else set()
    known |= set() if cases.plane is Plane.TILTED else {"surface_tilt"}
    known |= {"albedo"} if cases.plane.beam_only else set()
    notes = []
    for name, word in _WORDS.items():
        if name in known or name not in cases.conditions:
            continue
        values = np.ma.masked_invalid(column(cases.conditions, name))
        if values.count():
            mean = np.ma.average(values, weights=cases.weight if cases.by_energy else None)
            usual, near = _USUAL.get(name, (np.inf, 0.0))
            if abs(mean - usual) > near:
                shown = f"{mean:.0f}" if mean > 100 else f"{mean:.3g}"
                notes.append(f"it has no {word} term, and assumes its data's mean {name}, {shown}")
    if cases.cloudy and not form.clouds:
        notes.append("it was fitted under measured skies, and carries their clouds into any use")
    if (ground := cases.source.get("ground", "auto")) != "auto" and not cases.plane.beam_only:
        notes.append(f"it holds over its data's ground: {ground}")
    if sensor := cases.source.get("sensor"):
        notes.append(f"it gives the gain against a {sensor} reference cell, not a pyranometer")
    if bifaciality := cases.source.get("bifaciality"):
        notes.append(
            f"it stands for both faces at a bifaciality of {bifaciality:g}, in its data's rows"
        )
    if "albedo_spectrum" in cases.source.get("engine", {}) and not cases.plane.beam_only:
        notes.append("it holds over a ground with its data's albedo spectrum, whatever the albedo")
    return notes


def airmass_gaps(form: Form, airmass: Array) -> list[str]:
    """Say where a quartic is free to swing between the air masses that it was fitted at.

    Held-out rows cannot show it, since they lie at those same air masses. The measure is how far
    errors at them can be amplified in between: the fit's Lebesgue function.
    """
    levels = np.unique(airmass.round(2))
    if form.terms is None or len(levels) <= _QUARTIC:
        return []
    if "AM^4" not in (term.name for term in form.terms(Plane.DIRECT, 0, 1)):
        return []
    between = np.linspace(levels[0], levels[-1], 200)
    at_levels, at_between = (np.vander(x / levels[-1], _QUARTIC + 1) for x in (levels, between))
    amplified = np.abs(at_between @ np.linalg.pinv(at_levels)).sum(axis=1)
    above = max(1, int(np.searchsorted(levels, between[amplified.argmax()])))
    if amplified.max() < _MOST_AMPLIFIED or levels[above] < 1.3 * levels[above - 1]:
        return []
    return [
        f"its data have no air mass between {levels[above - 1]:.3g} and {levels[above]:.3g}, where "
        "its quartic may be far off although its held-out error is small; fit it to air masses "
        "that are evenly spaced"
    ]
