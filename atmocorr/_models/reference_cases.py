"""Rows with known spectral factors: what a form is fitted to and a model is scored against."""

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
from atmocorr._devices.power import POWER, on_basis, power_of, rated_irradiance
from atmocorr._engines.cases import with_ground_for
from atmocorr._engines.protocol import Engine
from atmocorr._errors import warn
from atmocorr._models.bifacial_irradiance import BIFACIALITY
from atmocorr._models.cell_temperature import check_temperatures
from atmocorr._models.error_metrics import score
from atmocorr._models.protocol import check_rear
from atmocorr._models.simulated import SimulatedModel, factors_of_stored_spectra, simulate
from atmocorr._spectra.grounds import described, is_coloured

FOLDS = 5
MOST_SITES = 30  # That each get a fit of their own. More are held out a few at a time.


@dataclass(frozen=True, eq=False)
class ReferenceCases:
    """Screened conditions on a plane, with one device's ``reference`` factors."""

    conditions: pd.DataFrame
    plane: Plane
    reference: Factors
    # Each row's irradiance or energy, on any scale, where it is known.
    weight: Array | None = None
    # Whether the rows stand for a site's year, so that every fit and the ranking go by weight.
    by_energy: bool = False
    # Each row's day, in a time series; its month, where the atmosphere is known only by months.
    day: npt.NDArray[np.datetime64] | None = None
    # Each row's site, where there are several.
    site: pd.Categorical | None = None
    # The reference's own error, where it is an engine's.
    reference_rmse: float | None = None
    # Whether the reference has the clouds of a measured sky in it.
    cloudy: bool = False
    # The rows on which the reference was levelled, if its own calibration is not trusted.
    levelled_on: Mask | None = None
    # In W/m2 on the plane, where ``weight`` is something else.
    irradiance: Array | None = None
    # What a fitted set records as its source. ``data`` describes the rows in a few words.
    source: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.conditions)

    def take(self, rows: Mask) -> "ReferenceCases":
        """Return some of the rows."""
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
            levelled_on=None if self.levelled_on is None else self.levelled_on[rows],
        )

    def on_basis(self, device: Device) -> "ReferenceCases":
        """Return the cases on the device's basis. In power, rows weigh by the reference's power."""
        if device.basis == self.reference.basis:
            return self
        light = self.weight if self.irradiance is None else self.irradiance
        if light is None:
            warn("assumed", "", "the rows have no irradiance, so their power is at the rated light")
            light = np.full(len(self), rated_irradiance(self.plane))
        power = power_of(self.reference, device, self.plane, light)
        return replace(
            self,
            reference=replace(self.reference, device_sf=power.sf, basis=POWER),
            weight=None if self.weight is None else self.weight * power.reference_efficiency,
            irradiance=light,
            source={**self.source, "basis": POWER},
        )

    def like_reference(self, factors: Factors, device: Device) -> Factors:
        """Return a model's factors for these rows on the reference's basis."""
        if self.reference.basis != POWER or self.irradiance is None:
            return factors
        return on_basis(factors, device, self.plane, self.irradiance)

    @property
    def lit(self) -> Mask:
        """The rows that have light, and so a spectral factor."""
        known = np.isfinite(self.reference.values.sum(axis=1))
        return known if self.weight is None else known & (self.weight > 0)

    def by_site(self, predicted: Array) -> pd.DataFrame:
        """Return a row for each of several sites: its name in ``site``, then its `Score`."""
        assert self.site is not None and self.weight is not None
        reference, sites = self.reference.sf, pd.Series(self.site)
        return pd.DataFrame(
            {"site": name, **asdict(score(predicted[rows], reference[rows], self.weight[rows]))}
            for name, rows in sites.groupby(sites, observed=True).indices.items()
        )

    def folds(self) -> tuple[list[Mask], str]:
        """Return the rows to hold out in turn, and how they were chosen.

        Neighbours in time are nearly copies, so a time series is split between days, and several
        sites between them.
        """
        from sklearn.model_selection import GroupKFold, KFold

        rows = np.arange(len(self))
        days = 0 if self.day is None else len(np.unique(self.day))
        if self.site is not None:
            count = min(len(self.site.categories), MOST_SITES)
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


def levelled(factors: Factors, target: Factors, rows: Mask) -> Factors:
    """Return factors scaled so that on some rows their median ratio to the target's is 1."""

    def scale(own: Array, wanted: Array) -> Array:
        return np.nanmedian(wanted[rows] / np.where(own > 0, own, np.nan)[rows], axis=0)

    whole = scale(factors.sf, target.sf)
    alike = factors.values.shape == target.values.shape
    return replace(
        factors,
        values=factors.values * (scale(factors.values, target.values) if alike else whole),
        device_sf=None if factors.device_sf is None else factors.device_sf * whole,
    )


def integrated_cases(
    conditions: pd.DataFrame,
    wavelength: Array,
    spectra: Iterable[Array],
    device: Device,
    plane: Plane,
) -> ReferenceCases:
    """Return the conditions with the factors and irradiance of their pieces of spectra."""
    factors, irradiance = factors_of_stored_spectra(conditions, wavelength, spectra, device, plane)
    return ReferenceCases(conditions, plane, factors, irradiance)


def simulated_cases(
    engine: Engine, conditions: pd.DataFrame, device: Device, plane: Plane, data: str
) -> ReferenceCases:
    """Return the conditions, described as ``data``, with an engine's factors and irradiance."""
    conditions = with_ground_for(engine, conditions)
    model, simulation = SimulatedModel(engine), simulate(engine, conditions, [device], plane)
    check_temperatures(model, conditions, device)
    cloudy = engine.clouds and "dni" in conditions
    source: dict[str, Any] = {"data": data, "engine": {"name": engine.name, **engine.settings()}}
    if is_coloured(conditions):
        source["ground"] = described(conditions)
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
