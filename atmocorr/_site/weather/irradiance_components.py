"""Completing DNI, DHI and GHI from those of them that a file has."""

import numpy as np
import pandas as pd
import pvlib

from atmocorr._codes import WarningCode
from atmocorr._conditions.columns import IRRADIANCE, Array, Mask, is_possible, pressure_at
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import SiteData
from atmocorr._errors import warn
from atmocorr._quality import closure, outages

# Nearer the horizon, dividing by the cosine turns a radiometer's noise into a beam.
_LOWEST_SUN = 87.0
_LONGEST_DUSK = pd.Timedelta(hours=3)
_ALWAYS = 0.95  # A sensor that is out for this share of the daylight is as good as absent.


def completed(weather: SiteData) -> SiteData:
    """Return a series with all three components wherever they can be had, and NaN elsewhere."""
    times, source = weather.data.index, weather.source
    zenith = solar_zenith(times, weather.site)
    cosine = np.maximum(np.cos(np.radians(zenith)), 0.0)
    dni, dhi, ghi = _trusted(weather, zenith, cosine)
    alone = np.isnan(dni) & np.isnan(dhi) & is_possible(ghi, "ghi")
    if alone.any():
        pressure = pressure_at(weather.site.elevation)
        dni[alone] = pvlib.irradiance.disc(ghi[alone], zenith[alone], times[alone], pressure)["dni"]
        warn(
            "assumed",
            source,
            f"{np.count_nonzero(alone):,} daylight rows have GHI alone, which the DISC model split "
            "into DNI and DHI: expect annual DNI to be off by up to 10 %",
        )
    low = (zenith >= _LOWEST_SUN) & (zenith < 90.0) & (alone | np.isnan(dni))
    with np.errstate(divide="ignore", invalid="ignore"):
        beam = np.where(zenith < _LOWEST_SUN, (ghi - dhi) / cosine, 0.0 * (ghi - dhi))
    dni = np.where(np.isnan(dni), np.maximum(beam, 0.0), dni)
    if (low := low & ~np.isnan(dni)).any():
        most = np.maximum(ghi[low], 0.0) / cosine[low]
        dni[low] = np.minimum(_low_beam(dni, zenith, times, low), most)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - dni * cosine, 0.0), dhi)
    return weather.assign(dni=dni, dhi=dhi, ghi=np.where(np.isnan(ghi), dhi + dni * cosine, ghi))


def _trusted(weather: SiteData, zenith: Array, cosine: Array) -> tuple[Array, Array, Array]:
    """Return DNI, DHI and GHI: zero by night, and NaN where the checks find them at fault."""
    data, step, source = weather.data, weather.step, weather.source
    # The sun climbs a degree in four minutes at most.
    dark = zenith > 91.0 + step / pd.Timedelta(minutes=8)
    dni, dhi, ghi = data.reindex(columns=list(IRRADIANCE)).to_numpy(float).T
    # First, since light in a wrong unit would pass for dead sensors.
    closure.check_brightness(np.fmax(ghi, dni * cosine + dhi), cosine, step, source)
    dni, dhi, ghi = np.where(dark, 0.0, _without_outages(weather, cosine))
    days = np.unique(weather.days, return_inverse=True)[1]
    closure.check_closure(dni * cosine + dhi, ghi, zenith, source)
    if (broken := closure.open_days(dni * cosine + dhi, ghi, zenith, days) & ~dark).any():
        dni[broken] = dhi[broken] = ghi[broken] = np.nan
        warn(
            "dropped",
            source,
            f"on {len(np.unique(days[broken])):,} days, from {data.index[broken][0]:%Y-%m-%d}, "
            "DHI + DNI x cos(zenith) is far from GHI, and they are taken as missing",
        )
    return dni, dhi, ghi


def _without_outages(weather: SiteData, cosine: Array) -> Array:
    """Return DNI, DHI and GHI, less a faulty sensor's readings where two others can mend them.

    Where they cannot, the whole row is missing: a model's split of GHI is no measurement.
    """
    data, step, day = weather.data, weather.step / pd.Timedelta(hours=1), cosine > 0.0
    given = data.reindex(columns=list(IRRADIANCE))
    light = outages.readings(given)
    out = {name: np.zeros(len(data), dtype=bool) for name in IRRADIANCE}

    def taken_out(faults: dict[outages.Fault, Mask]) -> dict[outages.Fault, Mask]:
        for fault, rows in faults.items():
            light[fault.sensor][rows] = np.nan
            out[fault.sensor] |= rows
        return faults

    alone = taken_out(outages.faulty_sensors(outages.readings(data), cosine, step))
    polar = abs(weather.site.latitude) > 66.0
    time_of_day = ((data.index - data.index.normalize()) // weather.step).to_numpy()
    beam = taken_out(outages.lost_beam(light, cosine, time_of_day, step, polar=polar))
    passing = [rows for rows in out.values() if rows[day].sum() < _ALWAYS * day.sum()]
    lost = np.any(passing, axis=0) & (np.isfinite(list(light.values())).sum(axis=0) < 2)
    faults = [*alone.items(), *beam.items()]
    _tell_outages(weather, faults, day & lost, "dropped", "they are taken as missing")
    _tell_outages(weather, faults, day & ~lost, "assumed", "the other columns stand in")
    return np.where(lost | np.array(list(out.values())), np.nan, given.to_numpy(float).T)


def _tell_outages(
    weather: SiteData,
    faults: list[tuple[outages.Fault, Mask]],
    among: Mask,
    code: WarningCode,
    end: str,
) -> None:
    found = [(fault, rows & among) for fault, rows in faults if (rows & among).any()]
    if not found:
        return
    symptoms = " and ".join(f"{fault.sensor.upper()} {fault.symptom}" for fault, _ in found)
    out = np.any([rows for _, rows in found], axis=0)
    days = np.unique(weather.days[out])
    warn(
        code,
        weather.source,
        f"{symptoms} on {len(days):,} days from {days[0]} to {days[-1]}, which no sky explains. "
        f"That is an outage of {out.sum():,} daylight rows, and {end}",
    )


def _low_beam(dni: Array, zenith: Array, times: pd.DatetimeIndex, low: Mask) -> Array:
    """Carry the nearest higher sun's beam down to the horizon: it is a concentrator's reddest.

    Its optical depth grows as air mass to the power 0.678 (Meinel and Meinel 1976).
    """
    known = np.flatnonzero((zenith < _LOWEST_SUN) & (dni >= 0.0))
    found = times[known].get_indexer(times[low], method="nearest", tolerance=_LONGEST_DUSK)
    beam, near = np.zeros(len(found)), found >= 0
    rows, airmass = known[found[near]], pvlib.atmosphere.get_relative_airmass(zenith)
    passed = np.minimum(dni[rows] / closure.SOLAR_CONSTANT, 1.0)
    beam[near] = closure.SOLAR_CONSTANT * passed ** ((airmass[low][near] / airmass[rows]) ** 0.678)
    return beam
