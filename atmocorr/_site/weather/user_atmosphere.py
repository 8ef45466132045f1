"""What --aod, --alpha and --water supply where the files have none: numbers, or other files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import instants, month_of
from atmocorr._conditions.columns import AEROSOL, QUANTITIES, WATER, Array
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import SAME_PLACE_KM, Site, distance_km
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._errors import InputError, warn
from atmocorr._site.weather.merging import merged

# Each option, and the column that it gives.
GIVEN = {"aod": "aod500", "alpha": "alpha", "water": WATER}
_REACH = 3 * 3600  # Seconds for which a reading stands.
_MONTHS = pd.date_range("2001", periods=12, freq="MS", tz="UTC") + pd.Timedelta(days=14.5)


def typed_record(option: str, numbers: Array, site: Site) -> SiteData:
    """Return one number, or one for each month, as a climatology."""
    name = GIVEN[option]
    low, high = max(QUANTITIES[name].low, -1.0 if name == "alpha" else 0.0), QUANTITIES[name].high
    if len(numbers) not in (1, 12):
        raise InputError(f"--{option} takes one number, twelve, or a file; not {len(numbers)}")
    if (wild := ~((numbers >= low) & (numbers <= high)) | ((numbers == 0) & (name == WATER))).any():
        limits = "in cm, above 0 and up to 10" if name == WATER else f"from {low:g} to {high:g}"
        hint = " (10 mm is 1 cm)" if name == WATER else ""
        raise InputError(f"{option} must be {limits}, not {numbers[wild][0]:g}{hint}")
    data = pd.DataFrame({name: np.broadcast_to(numbers, 12)}, _MONTHS)
    words = f"a constant {numbers[0]:g}" if len(numbers) == 1 else "twelve monthly values"
    title = f"{words} cm" if name == WATER else words
    origin = Origin(f"--{option}", title, "typed", is_option=True)
    return SiteData(
        site, data, "monthly", RowCount(12), (origin.source,), {name: origin}, typical_year=True
    )


def file_record(option: str, parts: Sequence[SiteData], site: Site) -> SiteData:
    """Return an option's quantity from the site in some files that is nearest to this one."""
    name = GIVEN[option]
    distances = [distance_km(site, part.site.latitude, part.site.longitude) for part in parts]
    nearest = [p for p, km in zip(parts, distances, strict=True) if km <= min(distances) + 1.0]
    if min(distances) > SAME_PLACE_KM:
        away = f"{min(distances):,.0f} km from {site.name}"
        warn("doubtful", nearest[0].source, f"its {option} was measured {away}")
    record = merged(nearest, [name])
    if (rows := record.rows).dropped:
        warn("dropped", record.source, f"of {rows.read:,} rows, left out {rows.reasons()}")
    kept = filter(record.has, AEROSOL if option == "aod" else [name])
    return replace(record, data=record.data[list(kept)])


def with_given(part: SiteData, given: SiteData) -> SiteData:
    """Return a file's rows with what is given, joined in time, wherever they have none.

    Readings are interpolated, and stand for three hours. Daily and monthly rows take, or give,
    their day's or month's mean.
    """
    name = given.data.columns[0]
    values, origin = _joined(part, given, name), given.origin(name)
    what = "water" if name == WATER else name
    if np.isnan(values).all():
        raise InputError(f"{given.source}: has no {what} at the times of {part.source}")
    own = part.data[name].to_numpy() if part.has(name) else np.full(len(values), np.nan)
    words = origin.title if origin.kind == "typed" else f"from {given.source}"
    text = f"the {what} of {np.count_nonzero(np.isnan(own) & ~np.isnan(values)):,} rows is {words}"
    if kept := np.count_nonzero(~np.isnan(own)):
        text += f"; {kept:,} rows keep their own"
    warn("assumed", part.source, text)
    return part.assign(**{name: np.where(np.isnan(own), values, own)})


def _joined(part: SiteData, other: SiteData, name: str) -> Array:
    values = other.data[name].to_numpy()
    if part.is_climatology or other.is_climatology:
        by_month = pd.Series(values).groupby(month_of(other.days)).mean()
        return by_month.reindex(month_of(part.days)).to_numpy()
    if part.averaging == other.averaging == "instant":
        wanted, known = (instants(each.data.index).astype(float) for each in (part, other))
        padded = np.concatenate([[-np.inf], known, [np.inf]])
        after = np.searchsorted(padded, wanted)
        since, until = wanted - padded[after - 1], padded[after] - wanted
        closest = np.append(np.nan, values)[np.where(since <= until, after - 1, after)]
        joined = np.where(
            np.maximum(since, until) <= _REACH, np.interp(wanted, known, values), closest
        )
        return np.where(np.minimum(since, until) <= _REACH, joined, np.nan)
    unit = "datetime64[M]" if "monthly" in (part.averaging, other.averaging) else "datetime64[D]"
    wanted, known = (each.days.astype(unit).astype(np.int64) for each in (part, other))
    return pd.Series(values).groupby(known).mean().reindex(wanted).to_numpy()
