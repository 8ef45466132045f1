"""Pair measured spectra with the atmosphere at the same times, to fit and score models."""

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import NIGHT, RowCount, screen
from atmocorr._conditions.site_data import SiteData
from atmocorr._engines.protocol import ENGINE_INPUTS
from atmocorr._errors import InputError, counted, plural, warn
from atmocorr._measurements.outdoor_conditions import (
    PAPER_AOD,
    can_detect_unsteady,
    conditions_at,
    incidence,
    nearest,
    unsteady,
)
from atmocorr._measurements.survey import Survey
from atmocorr._site.geometry.installation import Installation
from atmocorr._spectra.batch import first_fault_per_row
from atmocorr.indices._periods import period_totals
from atmocorr.indices._shape import TILTED_AOI_LIMIT

_MAX_MINUTES_TO_ATMOSPHERE = 15
# This limit applies to a table without a position, whose solar position cannot be recalculated.
_MAX_MINUTES_TO_SOLAR_POSITION = 2
_MIN_DAYS_PER_MONTH = 10


def pair_spectra_with_atmosphere(
    spectra: Survey, atmosphere: SiteData | pd.DataFrame, installation: Installation
) -> tuple[pd.DataFrame, Array, RowCount]:
    """Return the conditions and spectral factors of the spectra that have steady irradiance.

    Their irradiance in W/m2 and the row count are also returned. If ``atmosphere`` is a DataFrame,
    it needs timestamps and a zenith angle or air mass column.
    """
    source, plane = spectra.batches[0].source, installation.plane
    times = spectra.times("comparisons with the atmosphere data", zoned=True)[spectra.used]
    if isinstance(atmosphere, SiteData):
        conditions, faults = _conditions_from_site_data(atmosphere, times, installation)
    else:
        conditions, faults = _conditions_from_table(atmosphere, times)
    faults["unsteady irradiance"] = unsteady(pd.Series(spectra.irradiance, times))
    if not can_detect_unsteady(times):
        warn(
            "sparse-data",
            source,
            "the spectra are too far apart in time to detect and remove passing clouds",
        )
    if plane is Plane.TILTED and "surface_tilt" in conditions:
        oblique = incidence(conditions, plane) > TILTED_AOI_LIMIT
        faults[f"incidence beyond {TILTED_AOI_LIMIT:g} degrees"] = oblique
    if np.mean(faults.get(NIGHT, 0.0)) > 0.1:
        raise InputError(
            f"{source}: {faults[NIGHT].mean():.0%} of the bright spectra have timestamps at "
            "night. Check `timezone=` and the position",
            code="clock-error",
        )
    reasons = first_fault_per_row(faults, len(times))
    kept = reasons == ""
    (table,) = spectra.by_device.values()
    factors = table.loc[spectra.used].filter(regex="^sf(_|$)")
    joined = conditions.assign(**{name: factors[name].to_numpy() for name in factors})[kept]
    usable, screened = screen(joined, (*ENGINE_INPUTS, *plane.inputs), source=source)
    rows = spectra.rows.with_dropped(pd.Series(reasons[~kept]).value_counts().to_dict())
    rows = rows.with_dropped(screened.dropped)
    if not usable.any():
        raise InputError(
            f"{source}: no usable spectrum is left. Spectra dropped: {rows.reasons()}. The "
            f"spectra run from {times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M %Z}. "
            "Check that the atmosphere data cover this period, and check `timezone=`",
            code="no-usable-data",
        )
    _warn_if_aod_outside_paper_range(joined[usable])
    return joined[usable], spectra.irradiance[kept][usable], rows


def _conditions_from_site_data(
    record: SiteData, times: pd.DatetimeIndex, installation: Installation
) -> tuple[pd.DataFrame, dict[str, Mask]]:
    """Return the conditions at each time, and a mask of the unusable times for each reason."""
    conditions = conditions_at(times, record.site, installation, record)
    faults = {NIGHT: conditions["apparent_zenith"].isna().to_numpy()}
    # Latitude tilt is the default for a flat-plate module, but is rare for a spectroradiometer.
    if installation.mounting.latitude_tilt:
        warn(
            "plane-assumed",
            "",
            "the spectra are assumed to be measured at latitude tilt, facing the equator. If "
            "they were not, give `plane='horizontal'` or `plane='fixed:TILT,AZIMUTH'`",
        )
    if record.averaging == "instant":
        far = nearest(record.data.index, times, _MAX_MINUTES_TO_ATMOSPHERE) < 0
        faults[f"no atmosphere within {_MAX_MINUTES_TO_ATMOSPHERE} minutes"] = far
    else:
        warn(
            "atmosphere-assumed",
            "",
            f"the atmosphere data of {record.site.name} are {record.averaging} averages. Changes "
            "in the atmosphere within each averaging period therefore count as model error",
        )
    return conditions, faults


def _conditions_from_table(
    table: pd.DataFrame, times: pd.DatetimeIndex
) -> tuple[pd.DataFrame, dict[str, Mask]]:
    table = table.loc[~table.index.duplicated(), ~table.columns.str.match("sf(_|$)")].sort_index()
    rows = nearest(table.index, times, _MAX_MINUTES_TO_SOLAR_POSITION)
    conditions = table.iloc[rows].set_axis(times.tz_convert("UTC"))
    return conditions, {f"no conditions within {_MAX_MINUTES_TO_SOLAR_POSITION} minutes": rows < 0}


def _warn_if_aod_outside_paper_range(conditions: pd.DataFrame) -> None:
    low, high = PAPER_AOD
    if count := np.count_nonzero(~conditions["aod500"].between(low, high)):
        warn(
            "suspect-atmosphere",
            "",
            f"{count:,} of {counted(len(conditions), 'spectrum', 'spectra')} "
            f"{plural(count, 'has', 'have')} an AOD outside {low:g} to {high:g}, the range that "
            "Theristis et al. accepted for outdoor data. These spectra were still used",
        )


def measured_months(spectra: Survey) -> pd.DataFrame:
    """Return monthly weighted averages for fitting spectral mismatch to average photon energy."""
    shape, by_device = spectra.periods("month")
    (device_months,) = by_device.values()
    days = spectra.periods("day")[0].index.asfreq("M").value_counts()
    if sparse_months := np.count_nonzero(days < _MIN_DAYS_PER_MONTH):
        warn(
            "sparse-data",
            "",
            f"{sparse_months} of {counted(len(days), 'month')} "
            f"{plural(sparse_months, 'has', 'have')} spectra from fewer than {_MIN_DAYS_PER_MONTH} "
            "days, so their averages may not represent the whole month",
        )
    return shape[["ape", "blue_fraction"]].assign(
        smm=device_months["sf"],
        useful_fraction_ratio=device_months["useful_fraction_ratio"],
        # This is used only as a weight, so its unit does not matter.
        energy=period_totals(spectra.spectra[spectra.used], "month")["irradiance"],
    )
