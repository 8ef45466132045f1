"""Measured spectra beside the atmosphere above them, to fit to and to score against."""

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import NIGHT, RowCount, screen
from atmocorr._conditions.site_data import SiteData
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import InputError, warn
from atmocorr._measurements.outdoor_conditions import (
    PAPER_AOD,
    conditions_at,
    incidence,
    nearest,
    shows_steadiness,
    unsteady,
)
from atmocorr._measurements.survey import Survey
from atmocorr._site.geometry.installation import Installation
from atmocorr._spectra.batch import first_reasons
from atmocorr.indices._periods import totals
from atmocorr.indices._shape import TILTED_AOI_LIMIT

_ATMOSPHERE_MINUTES = 15
_SUN_MINUTES = 2  # For a table's own sun, which cannot be worked out again without a position.
_DAYS_FOR_A_MONTH = 10


def with_atmosphere(
    spectra: Survey, atmosphere: SiteData | pd.DataFrame, installation: Installation
) -> tuple[pd.DataFrame, Array, RowCount]:
    """Return each steady spectrum's conditions and SF, its irradiance, and the rows' count.

    An atmosphere without a position is a timed table that has the sun's zenith or air mass.
    """
    source, plane = spectra.batches[0].source, installation.plane
    times = spectra.times("matches with the atmosphere", zoned=True)[spectra.used]
    if isinstance(atmosphere, SiteData):
        conditions, faults = _at_site(atmosphere, times, installation)
    else:
        conditions, faults = _with_own_sun(atmosphere, times)
    faults["unsteady irradiance"] = unsteady(pd.Series(spectra.irradiance, times))
    if not shows_steadiness(times):
        warn("doubtful", source, "its spectra are too far apart in time to show passing clouds")
    if plane is Plane.TILTED and "surface_tilt" in conditions:
        oblique = incidence(conditions, plane) > TILTED_AOI_LIMIT
        faults[f"incidence beyond {TILTED_AOI_LIMIT:g} degrees"] = oblique
    if np.mean(faults.get(NIGHT, 0.0)) > 0.1:
        raise InputError(
            f"{source}: {faults[NIGHT].mean():.0%} of its bright spectra fall at night; check "
            "--timezone and the position"
        )
    reasons = first_reasons(faults, len(times))
    kept = reasons == ""
    (table,) = spectra.by_device.values()
    factors = table.loc[spectra.used].filter(regex="^sf(_|$)")
    joined = conditions.assign(**{name: factors[name].to_numpy() for name in factors})[kept]
    usable, screened = screen(joined, (*ENGINE_INPUTS, *plane.inputs), source=source)
    rows = spectra.rows.dropping(pd.Series(reasons[~kept]).value_counts().to_dict())
    rows = rows.dropping(screened.dropped)
    if not usable.any():
        raise InputError(
            f"{source}: no spectrum is left to use ({rows.reasons()}). It runs from "
            f"{times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M %Z}; check that the "
            "atmosphere covers that, and --timezone"
        )
    _check_aod(joined[usable])
    return joined[usable], spectra.irradiance[kept][usable], rows


def _at_site(
    record: SiteData, times: pd.DatetimeIndex, installation: Installation
) -> tuple[pd.DataFrame, dict[str, Mask]]:
    """Return the conditions at each time, and by reason the times that have none."""
    conditions = conditions_at(times, record.site, installation, record)
    faults = {NIGHT: conditions["apparent_zenith"].isna().to_numpy()}
    if (
        installation.mounting.latitude_tilt
    ):  # A flat plate's default, and seldom a spectroradiometer's.
        warn(
            "assumed",
            "",
            "the spectra are taken as measured at latitude tilt, facing the equator; if they were "
            "not, give --plane horizontal or --plane fixed:TILT,AZIMUTH",
        )
    if record.averaging == "instant":
        far = nearest(record.data.index, times, _ATMOSPHERE_MINUTES) < 0
        faults[f"no atmosphere within {_ATMOSPHERE_MINUTES} minutes"] = far
    else:
        warn(
            "assumed",
            "",
            f"{record.site.name} holds {record.averaging} averages, so its changes within that "
            "time count as the model's error",
        )
    return conditions, faults


def _with_own_sun(
    table: pd.DataFrame, times: pd.DatetimeIndex
) -> tuple[pd.DataFrame, dict[str, Mask]]:
    table = table.loc[~table.index.duplicated(), ~table.columns.str.match("sf(_|$)")].sort_index()
    rows = nearest(table.index, times, _SUN_MINUTES)
    conditions = table.iloc[rows].set_axis(times.tz_convert("UTC"))
    return conditions, {f"no conditions within {_SUN_MINUTES} minutes": rows < 0}


def _check_aod(conditions: pd.DataFrame) -> None:
    low, high = PAPER_AOD
    if count := np.count_nonzero(~conditions["aod500"].between(low, high)):
        warn(
            "doubtful",
            "",
            f"{count:,} of {len(conditions):,} spectra have an AOD outside the {low:g} to {high:g} "
            "that Theristis et al. kept outdoors; they are used",
        )


def measured_months(spectra: Survey) -> pd.DataFrame:
    """Return the weighted averages that an SMM-APE law relates, for each month of the spectra."""
    shape, by_device = spectra.periods("month")
    (own,) = by_device.values()
    days = spectra.periods("day")[0].index.asfreq("M").value_counts()
    if thin := np.count_nonzero(days < _DAYS_FOR_A_MONTH):
        warn(
            "doubtful",
            "",
            f"{thin} of {len(days)} months have spectra from fewer than {_DAYS_FOR_A_MONTH} days, "
            "so they are barely monthly averages",
        )
    return shape[["ape", "blue_fraction"]].assign(
        smm=own["sf"],
        useful_fraction_ratio=own["useful_fraction_ratio"],
        # A weight, in any unit.
        energy=totals(spectra.spectra[spectra.used], "month")["irradiance"],
    )
