"""Reference cases: conditions with known spectral factors, used to fit and to score models."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import POWER, calculate_power, on_basis, rated_irradiance
from atmocorr._engines.cases import with_supported_ground, with_supported_sun
from atmocorr._engines.protocol import Engine
from atmocorr._errors import warn
from atmocorr._models.bifacial_irradiance import BIFACIALITY
from atmocorr._models.cell_temperature import check_temperatures
from atmocorr._models.error_metrics import score
from atmocorr._models.protocol import check_rear
from atmocorr._models.simulated import SimulatedModel, factors_of_stored_spectra, simulate
from atmocorr._spectra.grounds import describe_grounds, has_non_grey_ground
from atmocorr._spectra.suns import sun_record

FOLDS = 5
# The most sites that each get a separate fit. With more, several sites are held out together.
MAX_SITE_FITS = 30


@dataclass(frozen=True, eq=False)
class ReferenceCases:
    """Validated conditions on a plane, with the ``reference`` spectral factors of one device."""

    conditions: pd.DataFrame
    plane: Plane
    reference: Factors
    # Each row's irradiance or energy, on any scale, where it is known.
    weight: Array | None = None
    # Whether the rows represent a site's year. All fits and the ranking are then energy-weighted.
    by_energy: bool = False
    # Each row's day in a time series, or its month if the atmosphere data are monthly.
    day: npt.NDArray[np.datetime64] | None = None
    # Each row's site, where there are several.
    site: pd.Categorical | None = None
    # The RMS error of the reference factors, if an engine simulated them.
    reference_rmse: float | None = None
    # Whether the reference factors include the effect of measured clouds.
    cloudy: bool = False
    # The rows that were used to calibrate the reference, if its own calibration is not trusted.
    calibration_rows: Mask | None = None
    # The plane-of-array irradiance in W/m2, if ``weight`` is a different quantity.
    irradiance: Array | None = None
    # What a fitted set records as its source. ``data`` describes the rows in a few words.
    source: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.conditions)

    def take(self, rows: Mask) -> "ReferenceCases":
        """Return the selected rows."""
        if rows.all():
            return self
        return replace(
            self,
            conditions=self.conditions[rows],
            reference=self.reference.take(rows),
            weight=None if self.weight is None else self.weight[rows],
            irradiance=None if self.irradiance is None else self.irradiance[rows],
            day=None if self.day is None else self.day[rows],
            site=None if self.site is None else self.site[rows].remove_unused_categories(),
            calibration_rows=None if self.calibration_rows is None else self.calibration_rows[rows],
        )

    def on_basis(self, device: Device) -> "ReferenceCases":
        """Return the cases on the device's basis. For power, rows are weighted by power too."""
        if device.basis == self.reference.basis:
            return self
        plane_irradiance = self.weight if self.irradiance is None else self.irradiance
        if plane_irradiance is None:
            warn(
                "irradiance-estimated",
                "",
                "the data have no irradiance, so power is calculated at the irradiance of the "
                "reference spectrum",
            )
            plane_irradiance = np.full(len(self), rated_irradiance(self.plane))
        power = calculate_power(self.reference, device, self.plane, plane_irradiance)
        return replace(
            self,
            reference=replace(self.reference, device_sf=power.sf, basis=POWER),
            weight=None if self.weight is None else self.weight * power.reference_efficiency,
            irradiance=plane_irradiance,
            source={**self.source, "basis": POWER},
        )

    def on_reference_basis(self, factors: Factors, device: Device) -> Factors:
        """Return a model's factors for these rows, converted to power if the reference is power."""
        if self.reference.basis != POWER or self.irradiance is None:
            return factors
        return on_basis(factors, device, self.plane, self.irradiance)

    @property
    def lit(self) -> Mask:
        """The rows that have irradiance, and therefore a spectral factor."""
        is_finite = np.isfinite(self.reference.values.sum(axis=1))
        return is_finite if self.weight is None else is_finite & (self.weight > 0)

    def by_site(self, predicted: Array) -> pd.DataFrame:
        """Return the errors at each site: a ``site`` column, then the fields of `Score`."""
        assert self.site is not None and self.weight is not None
        reference, sites = self.reference.sf, pd.Series(self.site)
        return pd.DataFrame(
            {"site": name, **asdict(score(predicted[rows], reference[rows], self.weight[rows]))}
            for name, rows in sites.groupby(sites, observed=True).indices.items()
        )

    def folds(self) -> tuple[list[Mask], str]:
        """Return the held-out rows of each cross-validation fold, and a description of the split.

        Consecutive time steps are strongly correlated, so a time series is split by day. Data from
        several sites are split by site.
        """
        from sklearn.model_selection import GroupKFold, KFold

        rows = np.arange(len(self))
        days = 0 if self.day is None else len(np.unique(self.day))
        if self.site is not None:
            count = min(len(self.site.categories), MAX_SITE_FITS)
            folds = [self.site.codes % count == fold for fold in range(count)]
            return folds, f"{count}-fold cross-validation over whole sites"
        if days > 1:
            splitter = GroupKFold(min(FOLDS, days), shuffle=True, random_state=0)
            monthly = np.asarray(self.day).dtype == np.dtype("datetime64[M]")
            splits = splitter.split(rows, groups=self.day)
            unit = "whole months" if monthly else "whole days"
        elif days == 1:
            splits, unit = KFold(FOLDS).split(rows), "parts of the only day"
        else:
            splits, unit = KFold(FOLDS, shuffle=True, random_state=0).split(rows), "random rows"
        folds = [np.isin(rows, held_out) for _, held_out in splits]
        return folds, f"{len(folds)}-fold cross-validation over {unit}"


def calibrate_to_target(factors: Factors, target: Factors, rows: Mask) -> Factors:
    """Scale the factors so that their median ratio to the target is 1 in the selected rows."""

    def scale(current_values: Array, target_values: Array) -> Array:
        return np.nanmedian(
            target_values[rows] / np.where(current_values > 0, current_values, np.nan)[rows], axis=0
        )

    device_scale = scale(factors.sf, target.sf)
    same_shape = factors.values.shape == target.values.shape
    return replace(
        factors,
        values=factors.values
        * (scale(factors.values, target.values) if same_shape else device_scale),
        device_sf=None if factors.device_sf is None else factors.device_sf * device_scale,
    )


def integrated_cases(
    conditions: pd.DataFrame,
    wavelength: Array,
    spectra: Iterable[Array],
    device: Device,
    plane: Plane,
) -> ReferenceCases:
    """Return reference cases from stored spectra, which are given in chunks of rows."""
    factors, irradiance = factors_of_stored_spectra(conditions, wavelength, spectra, device, plane)
    return ReferenceCases(conditions, plane, factors, irradiance)


def simulated_cases(
    engine: Engine, conditions: pd.DataFrame, device: Device, plane: Plane, data: str
) -> ReferenceCases:
    """Return reference cases that an engine simulates. ``data`` describes the conditions."""
    conditions = with_supported_sun(engine, with_supported_ground(engine, conditions))
    model, simulation = SimulatedModel(engine), simulate(engine, conditions, [device], plane)
    check_temperatures(model, conditions, device)
    cloudy = engine.clouds and "dni" in conditions
    source: dict[str, Any] = {"data": data, "engine": {"name": engine.name, **engine.settings()}}
    if has_non_grey_ground(conditions):
        source["ground"] = describe_grounds(conditions)
    source |= sun_record(conditions)
    if device.sensor:
        source["sensor"] = device.sensor.name
    check_rear(model.name, model.capabilities, conditions)
    if BIFACIALITY in conditions and model.capabilities.rear_face:
        source[BIFACIALITY] = float(conditions[BIFACIALITY].iloc[0])
    return ReferenceCases(
        conditions,
        plane,
        simulation.factors[0],
        simulation.irradiance[0],
        reference_rmse=engine.error(plane, cloudy=cloudy),
        cloudy=cloudy and not plane.beam_only,
        source=source,
    )
