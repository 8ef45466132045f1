"""The ``aod``, ``alpha``, ``water`` and ``albedo`` options, given as numbers or as files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import month_of, to_utc_seconds
from atmocorr._conditions.columns import AEROSOL, QUANTITIES, WATER, Array
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import SAME_PLACE_KM, Site, distance_km
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._errors import InputError, counted, warn
from atmocorr._site.weather.merging import merged

# The conditions column that each option fills.
COLUMN_BY_OPTION = {"aod": "aod500", "alpha": "alpha", "water": WATER, "albedo": "albedo"}
# A reading is used for times up to three hours before or after it.
_MAX_SECONDS_FROM_READING = 3 * 3600
_MID_MONTH_TIMES = pd.date_range("2001", periods=12, freq="MS", tz="UTC") + pd.Timedelta(days=14.5)


def record_from_numbers(option: str, numbers: Array, site: Site) -> SiteData:
    """Return one value or 12 monthly values from the user as a monthly climatology."""
    name = COLUMN_BY_OPTION[option]
    low, high = max(QUANTITIES[name].low, -1.0 if name == "alpha" else 0.0), QUANTITIES[name].high
    if len(numbers) not in (1, 12):
        raise InputError(
            f"`{option}=` expects one value, 12 monthly values or a file path, but {len(numbers)} "
            "values were given",
            code="invalid-option",
        )
    if (
        out_of_range := ~((numbers >= low) & (numbers <= high)) | ((numbers == 0) & (name == WATER))
    ).any():
        limits = "above 0 and at most 10 cm" if name == WATER else f"from {low:g} to {high:g}"
        hint = " (10 mm is 1 cm)" if name == WATER else ""
        raise InputError(
            f"`{option}=` must be {limits}, not {numbers[out_of_range][0]:g}{hint}",
            code="invalid-option",
        )
    data = pd.DataFrame({name: np.broadcast_to(numbers, 12)}, _MID_MONTH_TIMES)
    unit = " cm" if name == WATER else ""
    description = (
        f"constant value {numbers[0]:g}{unit}" if len(numbers) == 1 else "12 monthly values"
    )
    origin = Origin(f"`{option}=`", description, "typed", is_option=True)
    return SiteData(
        site, data, "monthly", RowCount(0), (origin.source,), {name: origin}, typical_year=True
    )


def record_from_files(option: str, parts: Sequence[SiteData], site: Site) -> SiteData:
    """Return an option's quantity from the station in ``parts`` that is nearest to ``site``."""
    name = COLUMN_BY_OPTION[option]
    distances = [distance_km(site, part.site.latitude, part.site.longitude) for part in parts]
    nearest = [
        part for part, km in zip(parts, distances, strict=True) if km <= min(distances) + 1.0
    ]
    if min(distances) > SAME_PLACE_KM:
        distance = f"{min(distances):,.0f} km from {site.name}"
        warn(
            "distant-station",
            nearest[0].source,
            f"the values for `{option}=` were measured {distance}, so they may not represent the "
            "site",
        )
    record = merged(nearest, [name])
    if (rows := record.rows).dropped:
        warn(
            "rows-dropped",
            record.source,
            f"some of the {rows.read:,} rows were dropped: {rows.reasons()}",
        )
    kept = filter(record.has, AEROSOL if option == "aod" else [name])
    return replace(record, data=record.data[list(kept)])


def fill_from_user_values(part: SiteData, given: SiteData) -> SiteData:
    """Fill the gaps in a file's column with the values that the user gave, matched by time.

    Readings are interpolated, and are used up to three hours from their timestamp. If either data
    set has daily or monthly rows, the mean of the day or month is used.
    """
    name = given.data.columns[0]
    values, origin = _align_in_time(part, given, name), given.origin(name)
    quantity = "precipitable water" if name == WATER else name
    if np.isnan(values).all():
        raise InputError(
            f"{given.source}: the data have no {quantity} at the times of {part.source}. Give "
            "data for the same period",
            code="inconsistent-inputs",
        )
    file_values = part.data[name].to_numpy() if part.has(name) else np.full(len(values), np.nan)
    description = origin.description if origin.kind == "typed" else given.source
    filled = np.count_nonzero(np.isnan(file_values) & ~np.isnan(values))
    text = f"{counted(filled, 'row takes its', 'rows take their')} {quantity} from {description}"
    if kept := np.count_nonzero(~np.isnan(file_values)):
        text += f". {counted(kept, 'row keeps', 'rows keep')} the value in the file"
    warn("values-filled", part.source, text)
    return part.assign(**{name: np.where(np.isnan(file_values), values, file_values)})


def _align_in_time(part: SiteData, other: SiteData, name: str) -> Array:
    """Return the column ``name`` of ``other`` at the times of ``part``, or NaN where unknown."""
    values = other.data[name].to_numpy()
    if part.is_climatology or other.is_climatology:
        by_month = pd.Series(values).groupby(month_of(other.days)).mean()
        return by_month.reindex(month_of(part.days)).to_numpy()
    if part.averaging == other.averaging == "instant":
        wanted, known = (
            to_utc_seconds(record.data.index).astype(float) for record in (part, other)
        )
        padded = np.concatenate([[-np.inf], known, [np.inf]])
        after = np.searchsorted(padded, wanted)
        since, until = wanted - padded[after - 1], padded[after] - wanted
        closest = np.append(np.nan, values)[np.where(since <= until, after - 1, after)]
        joined = np.where(
            np.maximum(since, until) <= _MAX_SECONDS_FROM_READING,
            np.interp(wanted, known, values),
            closest,
        )
        return np.where(np.minimum(since, until) <= _MAX_SECONDS_FROM_READING, joined, np.nan)
    unit = "datetime64[M]" if "monthly" in (part.averaging, other.averaging) else "datetime64[D]"
    wanted, known = (record.days.astype(unit).astype(np.int64) for record in (part, other))
    return pd.Series(values).groupby(known).mean().reindex(wanted).to_numpy()
