"""Calculate the missing components among DNI, DHI and GHI from those that a file has."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._codes import WarningCode
from atmocorr._conditions.columns import IRRADIANCE, Array, Mask, is_possible, pressure_at
from atmocorr._conditions.site import Site, solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import counted, plural, warn
from atmocorr._quality import closure, outages

# In degrees. Nearer the horizon, division by cos(zenith) turns sensor noise into a large DNI.
_MAX_ZENITH_FOR_DNI = 87.0
_MAX_DNI_EXTRAPOLATION = pd.Timedelta(hours=3)
# A sensor that is faulty for this fraction of the daylight rows is treated as not installed.
_ABSENT_SENSOR_FRACTION = 0.95


def complete_irradiance(weather: SiteData) -> SiteData:
    """Return the weather with DNI, DHI and GHI in W/m2.

    They are NaN where they cannot be calculated.
    """
    times, source = weather.data.index, weather.source
    zenith = solar_zenith(times, weather.site)
    cosine = np.maximum(np.cos(np.radians(zenith)), 0.0)
    components = _quality_checked_components(weather, zenith, cosine)
    return weather.assign(**fill_components(components, zenith, times, weather.site, source))


def fill_components(
    components: tuple[Array, Array, Array],
    zenith: Array,
    times: pd.DatetimeIndex,
    site: Site,
    source: str,
) -> dict[str, Array]:
    """Calculate the missing values among DNI, DHI and GHI (W/m2) from the others in each row."""
    dni, dhi, ghi = np.array(components)
    cosine = np.maximum(np.cos(np.radians(zenith)), 0.0)
    only_ghi = np.isnan(dni) & np.isnan(dhi) & is_possible(ghi, "ghi")
    if only_ghi.any():
        pressure = pressure_at(site.elevation)
        dni[only_ghi] = pvlib.irradiance.disc(
            ghi[only_ghi], zenith[only_ghi], times[only_ghi], pressure
        )["dni"]
        warn(
            "irradiance-estimated",
            source,
            f"{counted(np.count_nonzero(only_ghi), 'daylight row has', 'daylight rows have')} only "
            "GHI, so the DISC model estimated the DNI and DHI. The annual DNI may be wrong by up "
            "to 10 %",
        )
    low_sun = (zenith >= _MAX_ZENITH_FOR_DNI) & (zenith < 90.0) & (only_ghi | np.isnan(dni))
    with np.errstate(divide="ignore", invalid="ignore"):
        beam = np.where(zenith < _MAX_ZENITH_FOR_DNI, (ghi - dhi) / cosine, 0.0 * (ghi - dhi))
    dni = np.where(np.isnan(dni), np.maximum(beam, 0.0), dni)
    if (low_sun := low_sun & ~np.isnan(dni)).any():
        max_dni = np.maximum(ghi[low_sun], 0.0) / cosine[low_sun]
        dni[low_sun] = np.minimum(_extrapolate_dni_to_horizon(dni, zenith, times, low_sun), max_dni)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - dni * cosine, 0.0), dhi)
    return {"dni": dni, "dhi": dhi, "ghi": np.where(np.isnan(ghi), dhi + dni * cosine, ghi)}


def _quality_checked_components(
    weather: SiteData, zenith: Array, cosine: Array
) -> tuple[Array, Array, Array]:
    """Return DNI, DHI and GHI in W/m2: zero at night, and NaN where a quality check fails."""
    data, step, source = weather.data, weather.step, weather.source
    # The solar elevation changes by at most one degree in four minutes.
    dark = zenith > 91.0 + step / pd.Timedelta(minutes=8)
    dni, dhi, ghi = data.reindex(columns=list(IRRADIANCE)).to_numpy(float).T
    # This check comes first, because irradiance in a wrong unit would look like a sensor outage.
    closure.check_irradiance_unit(np.fmax(ghi, dni * cosine + dhi), cosine, step, source)
    dni, dhi, ghi = np.where(dark, 0.0, _without_outages(weather, cosine))
    days = np.unique(weather.days, return_inverse=True)[1]
    component_sum, least_sum = dni * cosine + dhi, closure.excess_over_ghi(dni, dhi, ghi, cosine)
    closure.check_closure(component_sum, ghi, zenith, source)
    closure.check_not_swapped(least_sum, ghi, zenith, source)
    component_sum = np.fmax(component_sum, least_sum)
    if (
        fails_closure := closure.days_failing_closure(component_sum, ghi, zenith, days) & ~dark
    ).any():
        dni[fails_closure] = dhi[fails_closure] = ghi[fails_closure] = np.nan
        warn(
            "rows-dropped",
            source,
            "DHI + DNI x cos(zenith) differs greatly from GHI on "
            f"{counted(len(np.unique(days[fails_closure])), 'day')}, first on "
            f"{data.index[fails_closure][0]:%Y-%m-%d}. These days are treated as missing",
        )
    return dni, dhi, ghi


def _without_outages(weather: SiteData, cosine: Array) -> Array:
    """Return DNI, DHI and GHI, with NaN for the readings of a faulty sensor.

    If two other sensors work, they replace the faulty one later. Otherwise the whole row is set to
    NaN, because DNI and DHI that a model estimates from GHI are not measurements.
    """
    data, step, day = weather.data, weather.step / pd.Timedelta(hours=1), cosine > 0.0
    given = data.reindex(columns=list(IRRADIANCE))
    irradiance = outages.readings(given)
    is_faulty = {name: np.zeros(len(data), dtype=bool) for name in IRRADIANCE}

    def mask_faults(faults: dict[outages.Fault, Mask]) -> dict[outages.Fault, Mask]:
        for fault, rows in faults.items():
            irradiance[fault.sensor][rows] = np.nan
            is_faulty[fault.sensor] |= rows
        return faults

    sensor_faults = mask_faults(outages.faulty_sensors(outages.readings(data), cosine, step))
    polar = abs(weather.site.latitude) > 66.0
    time_of_day = ((data.index - data.index.normalize()) // weather.step).to_numpy()
    beam_faults = mask_faults(
        outages.direct_irradiance_faults(irradiance, cosine, time_of_day, step, polar=polar)
    )
    temporary_outages = [
        rows for rows in is_faulty.values() if rows[day].sum() < _ABSENT_SENSOR_FRACTION * day.sum()
    ]
    unrecoverable = np.any(temporary_outages, axis=0) & (
        np.isfinite(list(irradiance.values())).sum(axis=0) < 2
    )
    faults = [*sensor_faults.items(), *beam_faults.items()]
    _warn_about_outages(weather, faults, day & unrecoverable, "sensor-outage", "treated as missing")
    _warn_about_outages(
        weather,
        faults,
        day & ~unrecoverable,
        "irradiance-estimated",
        "calculated from the other irradiance columns",
    )
    return np.where(
        unrecoverable | np.array(list(is_faulty.values())), np.nan, given.to_numpy(float).T
    )


def _warn_about_outages(
    weather: SiteData,
    faults: list[tuple[outages.Fault, Mask]],
    selected_rows: Mask,
    code: WarningCode,
    consequence: str,
) -> None:
    selected_faults = [
        (fault, rows & selected_rows) for fault, rows in faults if (rows & selected_rows).any()
    ]
    if not selected_faults:
        return
    symptoms = " and ".join(
        f"{fault.sensor.upper()} {fault.symptom}" for fault, _ in selected_faults
    )
    in_outage = np.any([rows for _, rows in selected_faults], axis=0)
    days = np.unique(weather.days[in_outage])
    warn(
        code,
        weather.source,
        f"{symptoms} on {counted(len(days), 'day')} from {days[0]} to {days[-1]}. This is "
        "physically implausible, and is probably a sensor outage. The "
        f"{counted(in_outage.sum(), 'affected daylight row')} "
        f"{plural(in_outage.sum(), 'is', 'are')} {consequence}",
    )


def _extrapolate_dni_to_horizon(
    dni: Array, zenith: Array, times: pd.DatetimeIndex, low_sun: Mask
) -> Array:
    """Estimate DNI in W/m2 near the horizon from the nearest time step with a higher sun.

    These rows matter for a concentrator, because their spectra are the reddest. The optical depth
    grows as air mass to the power 0.678 (Meinel and Meinel 1976).
    """
    known = np.flatnonzero((zenith < _MAX_ZENITH_FOR_DNI) & (dni >= 0.0))
    nearest_rows = times[known].get_indexer(
        times[low_sun], method="nearest", tolerance=_MAX_DNI_EXTRAPOLATION
    )
    beam, near = np.zeros(len(nearest_rows)), nearest_rows >= 0
    rows, airmass = known[nearest_rows[near]], pvlib.atmosphere.get_relative_airmass(zenith)
    transmittance = np.minimum(dni[rows] / closure.SOLAR_CONSTANT, 1.0)
    beam[near] = closure.SOLAR_CONSTANT * transmittance ** (
        (airmass[low_sun][near] / airmass[rows]) ** 0.678
    )
    return beam
