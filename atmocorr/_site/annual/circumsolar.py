"""The circumsolar light that a pyrheliometer measures, but that a concentrator does not collect.

This is a loss of irradiance and not a change of spectrum, so it is never part of the spectral gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, column
from atmocorr._errors import InputError
from atmocorr._site.averages import Averages, average
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.timeline import Timeline

PYRHELIOMETER_HALF_ANGLE = 2.5  # degrees
_MIN_ACCEPTANCE = 0.3  # A smaller angle would cut into the sun's disc.


@dataclass(frozen=True)
class Circumsolar:
    """The share of the DNI that lies within a concentrator's acceptance half-angle (degrees)."""

    acceptance: float
    factor: Averages

    @property
    def filled_monthly_factor(self) -> Array:
        """The 12 monthly factors. A month of polar night gets the annual factor."""
        monthly, annual = self.factor.monthly, self.factor.annual
        return monthly if annual is None else np.nan_to_num(monthly, nan=annual)

    @property
    def note(self) -> str:
        """The sentences that explain the loss wherever it is shown."""
        return (
            f"A pyrheliometer measures DNI within {PYRHELIOMETER_HALF_ANGLE:g} degrees of the sun. "
            f"The concentrator accepts only {self.acceptance:g} degrees (the acceptance "
            "half-angle). The circumsolar loss is the DNI that aerosol scatters between these "
            "angles, in %. It is not part of the spectral gain, so apply it as a "
            "separate loss. It is uncertain by about a quarter, and by more if the aerosol was not "
            "measured. Cirrus adds roughly 0.8 to 2 % of the annual DNI, which is uncertain by a "
            "factor of two and is not included."
        )


def circumsolar_factor(conditions: pd.DataFrame, acceptance: float) -> Array:
    """Return the share of a pyrheliometer's DNI that lies within ``acceptance`` degrees of the sun.

    The formula is a fit to Mie theory for spheres. Only coarse particles scatter into such small
    angles, and the Angstrom exponent gives their share of the AOD.
    """
    coarse_share = np.clip((1.9 - column(conditions, "alpha")) / 2, 0, 1) ** 1.5
    slant_depth = column(conditions, "airmass_relative") * column(conditions, "aod500")
    outside = 1 - (acceptance / PYRHELIOMETER_HALF_ANGLE) ** 1.7
    return np.exp(-0.080 * slant_depth * coarse_share * outside)


def site_circumsolar(timeline: Timeline) -> Circumsolar | None:
    """Return a site's averages, weighted by DNI, or None if no acceptance angle was given."""
    if (acceptance := timeline.installation.acceptance) is None:
        return None
    factor = circumsolar_factor(timeline.conditions, acceptance)
    return Circumsolar(acceptance, average(timeline, factor))


def with_acceptance(installations: Sequence[Installation], angle: object) -> list[Installation]:
    """Return the installations of a run, with the acceptance angle set for each concentrator."""
    if angle is None:
        return list(installations)
    degrees = float(angle) if isinstance(angle, Real) and not isinstance(angle, bool) else np.nan
    if not _MIN_ACCEPTANCE <= degrees <= PYRHELIOMETER_HALF_ANGLE:
        raise InputError(
            f"`acceptance=` must be a half-angle from {_MIN_ACCEPTANCE:g} to "
            f"{PYRHELIOMETER_HALF_ANGLE:g} degrees, not {angle!r}. A concentrator with a wider "
            "angle has no circumsolar loss",
            code="invalid-option",
        )
    if not any(installation.plane.beam_only for installation in installations):
        raise InputError(
            "`acceptance=` applies only to a concentrator, but no device is on the direct plane. "
            "A flat plate collects all of the circumsolar light. Remove `acceptance=`",
            code="option-not-applicable",
        )
    return [
        replace(installation, acceptance=degrees) if installation.plane.beam_only else installation
        for installation in installations
    ]
