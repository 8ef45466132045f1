"""Combine the uncertainty components into 95 % intervals, for one device or a ratio of two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from atmocorr._conditions.columns import Array
from atmocorr._devices.power import POWER
from atmocorr._site.uncertainty.components import COMPONENTS, RESPONSE
from atmocorr._site.uncertainty.estimate import Changes, Estimate
from atmocorr._site.uncertainty.periods import MONTHS, OBSERVED, PERIOD_COUNT, YEAR


@dataclass(frozen=True)
class Interval:
    """Each component's 95 % half-width in units of SF. A component of unknown size is None."""

    parts: dict[str, float | None]
    left_out: tuple[str, ...]
    # The half-width that is due to a generic spectral response. It is not part of `margin`.
    response: float | None = None

    @property
    def margin(self) -> float:
        """The root sum of squares of the components."""
        return math.hypot(*(part for part in self.parts.values() if part is not None))

    @property
    def is_complete(self) -> bool:
        """False if a component that applies is unknown, so that the interval is too narrow."""
        required = {key for key, component in COMPONENTS.items() if component.always_applies}
        return required <= self.parts.keys() and None not in self.parts.values()


@dataclass(frozen=True)
class Intervals:
    """The intervals of the long-term year, the observed days, and the 12 long-term months."""

    annual: Interval | None = None  # None if the data cover too few months.
    period: Interval | None = None
    monthly: tuple[Interval | None, ...] = (None,) * 12  # None for a month without a result.


@dataclass(frozen=True, eq=False)
class Budget:
    """The signed effect of every error on a spectral factor, or on a ratio of two."""

    estimates: tuple[Estimate, ...]
    means: Array  # The spectral factor or the ratio, for each period.
    changes: Mapping[str, Changes]  # By component.

    @classmethod
    def of(cls, estimate: Estimate) -> "Budget":
        changes = {
            key: found
            for key, component in COMPONENTS.items()
            if (found := component.changes(estimate)) is not None
        }
        return cls((estimate,), estimate.means, changes)

    def relative_to(self, other: "Budget") -> "Budget":
        """Return the budget of the ratio to another device's SF. Shared errors cancel."""
        means = self.means / other.means

        def ratio_changes(ours: Changes, theirs: Changes) -> Changes:
            return {
                key: means * (ours.get(key, 0.0) / self.means - theirs.get(key, 0.0) / other.means)
                for key in {**ours, **theirs}
            }

        changes = {
            key: ratio_changes(self.changes.get(key, {}), other.changes.get(key, {}))
            for key in COMPONENTS
            if key in self.changes or key in other.changes
        }
        return Budget((*self.estimates, *other.estimates), means, changes)

    def intervals(self, years: int) -> Intervals:
        """Return the interval of each period. ``years`` is the number of years of data."""
        estimate = self.estimates[0]
        margins = {
            key: COMPONENTS[key].margins(changes, estimate) for key, changes in self.changes.items()
        }

        def interval(period: int) -> Interval | None:
            if math.isnan(self.means[period]):
                return None
            parts = {
                key: None if math.isnan(values[period]) else float(values[period])
                for key, values in margins.items()
            }
            response = parts.pop(RESPONSE, None)
            lacks_years = years < 2 and period != OBSERVED
            left_out = dict.fromkeys(
                text
                for each in self.estimates
                for text in _excluded_error_sources(each, parts, lacks_years)
            )
            return Interval(parts, tuple(left_out), response)

        return Intervals(
            interval(YEAR) if estimate.timeline.has_year else None,
            interval(OBSERVED),
            tuple(map(interval, range(PERIOD_COUNT)[MONTHS])),
        )


def _excluded_error_sources(
    estimate: Estimate, parts: Mapping[str, float | None], lacks_years: bool
) -> tuple[str, ...]:
    """Return the sources of error that the interval does not include."""
    timeline, model = estimate.timeline, estimate.sensitivity.model
    omissions = {
        "the effect of clouds (the result is for clear skies)": timeline.sky == "clear",
        "the effect of clouds on the spectrum, which the model ignores": (
            timeline.sky == "measured" and not model.clouds
        ),
        "errors in the weather file's irradiance": timeline.sky == "measured",
        "sampling error, because the data are too few to estimate it": parts["sampling"] is None,
        "year-to-year variability, which needs at least two years of data": lacks_years,
        "the model error, which is unknown for this device": parts["model"] is None,
        "the effect of AOD or precipitable water where the model has no input for it": not (
            {"aod500", "precipitable_water"} <= set(model.inputs)
        ),
        "the rear face's own spectral response, and shading by the mounting structure": (
            timeline.mounting.has_rear_face
        ),
        "errors in the reference cell's calibration and spectral response": (
            estimate.device.sensor is not None
        ),
        "a concentrator's circumsolar loss from aerosol, which is given separately if "
        "the acceptance angle is known": timeline.plane.beam_only,
        "a concentrator's circumsolar loss from cirrus, roughly 0.8 to 2 % a year": (
            timeline.plane.beam_only
        ),
        "reflection losses at the module's glass": not timeline.plane.beam_only,
        "differences between the real and the simulated atmosphere (aerosol type, gas profiles, "
        "NO2)": True,
        "differences between the real module's spectral response and the one used here": True,
        "the conversion of a gain in short-circuit current to a gain in maximum power": (
            estimate.basis != POWER
        ),
    }
    return tuple(text for text, applies in omissions.items() if applies)
