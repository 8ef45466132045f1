"""The input and the output of every uncertainty component."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from atmocorr._conditions.columns import Array
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import BASES
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.periods import period_means
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis

COVERAGE_FACTOR = 1.96  # From a standard uncertainty to the half-width of a 95 % interval.

# The signed change in SF that each error causes at the limit of its 95 % interval, by period. NaN
# means that the size is unknown. An array with two axes holds one independent error in each row.
#
# A key is the name of an error, or (name, case) if the error has alternative cases. The case with
# the largest change counts. Two devices share an error if it has the same key for both.
Changes = Mapping[str | tuple[str, str], Array | float]


@dataclass(frozen=True, eq=False)
class Climatology:
    """A station's record whose monthly means supply part of a weather file's atmosphere."""

    timeline: Timeline  # The clear-sky time steps of the station's own days.
    has_daily_data: bool

    def factors(self, sensitivity: SensitivityAnalysis) -> list[Factors]:
        """Return each device's spectral factors on the station's own days."""
        station = self.timeline
        return sensitivity.model.evaluate(station.conditions, sensitivity.devices, station.plane)


@dataclass(frozen=True, eq=False)
class Sampling:
    """The facts about a site's data that the sampling uncertainty depends on."""

    has_daily_data: bool  # False if the atmosphere is known only as monthly means.
    climatology: Climatology | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """One device's spectral factors at a site, on one basis."""

    sensitivity: SensitivityAnalysis  # Runs the model again with changed inputs.
    position: int  # The index of the device in `sensitivity.devices`.
    basis: str
    timeline: Timeline  # The time steps, with the weights of this basis.
    sf: Array  # The spectral factor of each time step.
    sampling: Sampling
    split_from_poa: bool = False  # True if beam and diffuse were estimated from POA irradiance.

    @property
    def device(self) -> Device:
        return self.sensitivity.devices[self.position]

    @property
    def row(self) -> int:
        """The row of this basis in the arrays of the sensitivity analysis."""
        return BASES.index(self.basis)

    @cached_property
    def means(self) -> Array:
        """The SF of each period."""
        return period_means(self.timeline, self.sf)

    def select(self, results: Array) -> Array:
        """Return this device's values on this basis, from a result of the sensitivity analysis."""
        return results[self.row, self.position]
