"""Select the best available source of aerosol and precipitable water for each time step.

The order of priority is: same-day data from a nearby station, the weather file's column, values
from the user, same-day data from a distant station, monthly means, and an estimate.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.aerosol import RURAL_ALPHA
from atmocorr._conditions.calendar import MONTH_NAMES, Integers, month_of, solar_day
from atmocorr._conditions.columns import (
    ATMOSPHERE,
    REFERENCE_WATER,
    WATER,
    Array,
    Mask,
    has_usable_irradiance,
    pressure_at,
)
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import Kind, Origin, SiteData
from atmocorr._errors import InputError, counted, warn
from atmocorr._site.atmosphere.daily_values import climatology, same_day
from atmocorr._site.atmosphere.dust import regional_alpha
from atmocorr._site.atmosphere.estimates import (
    aod_from_dni,
    aod_from_turbidity,
    water_estimates,
)
from atmocorr._site.atmosphere.measured_sky import check_distance, is_near
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.suns import SITE_SUN, with_sun

# The quantities whose source is reported, and their names in messages.
REPORTED_QUANTITIES = {"aod500": "AOD", "alpha": "Angstrom exponent", WATER: "precipitable water"}
# Each key refines the quantity that it maps to, so both must come from the same source.
_PARENT_QUANTITY = {"alpha_curvature": "alpha", "aod1640": "aod500"}
CLIMATOLOGIES: tuple[Kind, ...] = ("climatology", "distant climatology")
_RURAL_AEROSOL_ORIGIN = Origin("", "the default for rural aerosol", "unknown")
_UNKNOWN_WATER_ORIGIN = Origin("", "not known", "unknown")


@dataclass(frozen=True, eq=False)
class SourceChoice:
    """The source of one quantity at each time step.

    ``which`` is an index into ``origins``, or -1 if the step has no source.
    """

    origins: tuple[Origin, ...]
    which: Integers

    def steps(self, *kinds: Kind) -> Mask:
        """Return True for the time steps whose source is of one of these kinds."""
        return np.array([*(origin.kind in kinds for origin in self.origins), False])[self.which]

    def shares(self, weight: Array) -> dict[Origin, float]:
        """Return each source's fraction of the total weight, the largest first."""
        shares: dict[Origin, float] = {}
        for index, origin in enumerate(self.origins):
            if (steps := self.which == index).any():
                shares[origin] = shares.get(origin, 0.0) + weight[steps].sum() / weight.sum()
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    def take(self, steps: Mask) -> "SourceChoice":
        return replace(self, which=self.which[steps])


@dataclass(frozen=True)
class _CandidateSource:
    """A possible source of atmosphere data, with the function that evaluates it at given times.

    ``kind``, if set, overrides the kind of source that the record states.
    """

    record: SiteData
    values: Callable[[pd.DatetimeIndex, Array | None], pd.DataFrame]
    kind: Kind | None = None


def best_atmosphere(
    resource: Resource,
    times: pd.DatetimeIndex,
    *,
    sun: str = SITE_SUN,
    typical: bool = False,
    beam_airmass: Array | None = None,
) -> tuple[pd.DataFrame, dict[str, SourceChoice]]:
    """Return the atmosphere at daylight times, and the source of each of `REPORTED_QUANTITIES`.

    The dates of a ``typical`` year (TMY) are not matched with real dates. ``beam_airmass`` is the
    air mass at each time, for a device that uses only direct irradiance. A time step is NaN if it
    has no precipitable water although other steps do.
    """
    table, choices = _fill_from_sources(resource, times, typical, beam_airmass)
    _warn_about_unused_sources(resource, choices)
    _check_given_albedo(resource, choices, len(times))
    if not resource.has_water:
        # This placeholder is only for models that do not use precipitable water. `check_water`
        # rejects the others.
        _fill_gaps(
            table, choices, WATER, np.full(len(times), REFERENCE_WATER), _UNKNOWN_WATER_ORIGIN
        )
    if (table["aod500"].isna() & table[WATER].notna()).any():
        for values, origin in _aerosol_estimates(resource, table, typical, sun):
            _fill_gaps(
                table, choices, "aod500", np.where(table[WATER].isna(), np.nan, values), origin
            )
    alpha = choices["alpha"]
    which = np.where(alpha.which < 0, len(alpha.origins), alpha.which)
    choices["alpha"] = SourceChoice((*alpha.origins, _RURAL_AEROSOL_ORIGIN), which)
    known = [name for name in ATMOSPHERE if name in table and table[name].notna().any()]
    return table[list(dict.fromkeys(["aod500", WATER, *known]))], {
        name: choices[name] for name in REPORTED_QUANTITIES
    }


def check_water(
    choices: Mapping[str, SourceChoice], inputs: Sequence[str], record: SiteData
) -> None:
    """Raise InputError if the model needs precipitable water and no source gives it."""
    if WATER in inputs and choices[WATER].steps("unknown").any():
        if record.sensor_faults or not choices[WATER].steps("unknown").all():
            raise _failed_estimate_error(record)
        raise missing_water_error(record)


def _failed_estimate_error(weather: SiteData) -> InputError:
    """Return the error for a file whose air temperature is faulty or missing in whole months."""
    months = {m for record in water_estimates(weather) for m in month_of(record.days).tolist()}
    lacking = [MONTH_NAMES[m - 1] for m in np.unique(month_of(weather.days)) if m not in months]
    period = f" for {', '.join(lacking)}" if months and lacking else ""
    cause = (
        ". Also, ".join(weather.sensor_faults) or "the air temperature is missing or implausible"
    )
    return InputError(
        f"{weather.source}: precipitable water cannot be estimated{period}, because {cause}. "
        "Correct the file, or give `water=` as one value in cm, 12 monthly values or a file path",
        code="missing-water",
    )


def missing_water_error(record: SiteData) -> InputError:
    """Return the error for a file that has no precipitable water."""
    subject = f"this AERONET {record.product} product" if record.product else "the file"
    also = (
        ", and no air temperature to estimate it from" if has_usable_irradiance(record.data) else ""
    )
    alternative = (
        "give the site's AOD file"
        if record.product
        else f"name its column with `columns={{'{WATER}': NAME}}`"
    )
    return InputError(
        f"{record.source}: {subject} has no precipitable water{also}. Give `water=` as one value "
        f"in cm, 12 monthly values or a file path, or {alternative}",
        code="missing-water",
    )


def _fill_from_sources(
    resource: Resource, times: pd.DatetimeIndex, typical: bool, airmass: Array | None
) -> tuple[pd.DataFrame, dict[str, SourceChoice]]:
    """Return the atmosphere from all sources in order of priority, and the source of each value.

    Precipitable water and the Angstrom exponent may be estimates. AOD is not yet estimated.
    """
    table = pd.DataFrame(np.nan, times, list(REPORTED_QUANTITIES))
    choices = dict.fromkeys(REPORTED_QUANTITIES, SourceChoice((), np.full(len(times), -1)))
    for candidate in _sources_by_priority(resource, typical):
        record = candidate.record
        gaps = table.reindex(columns=record.data.columns.intersection(ATMOSPHERE)).isna()
        # A station's monthly means fill the days that it does not cover. They do not fill gaps in
        # optional columns on the days that it covers.
        wanted = [name for name in ("aod500", WATER) if record.has(name)]
        if candidate.kind in CLIMATOLOGIES and wanted and record is resource.station:
            steps = gaps[wanted].any(axis=1).to_numpy() | ~_times_covered(record, times, typical)
        else:
            steps = gaps.any(axis=1).to_numpy()
        if not steps.any():
            continue
        source_values = candidate.values(times[steps], None if airmass is None else airmass[steps])
        for name in source_values:
            values = np.full(len(times), np.nan)
            values[steps] = source_values[name]
            if name in _PARENT_QUANTITY:
                values[~gaps.get(_PARENT_QUANTITY[name], np.zeros(len(times), dtype=bool))] = np.nan
            _fill_gaps(table, choices, name, values, record.origin(name, candidate.kind))
    if not resource.rural_aerosol and table["alpha"].isna().any():
        alpha, origin = regional_alpha(resource.site)
        _fill_gaps(table, choices, "alpha", np.full(len(times), alpha), origin)
    table["aod500"] *= _aod_conversion_correction(resource, choices["aod500"], table["alpha"])
    return table, choices


def _aod_conversion_correction(resource: Resource, aod: SourceChoice, alpha: pd.Series) -> Array:
    """Return the factor that converts AOD to 500 nm with ``alpha``, in place of the rural exponent.

    A reader uses the rural exponent if its file has none, because it cannot know the other sources.
    """
    wavelengths = {
        record.origin("aod500").source: record.origin("aod500").wavelength
        for record in resource.records
        if record.has("aod500") and not record.has("alpha")
    }
    by_origin = np.array(
        [*(wavelengths.get(origin.source, 500.0) for origin in aod.origins), 500.0]
    )
    return (by_origin[aod.which] / 500.0) ** (alpha.fillna(RURAL_ALPHA).to_numpy() - RURAL_ALPHA)


def _times_covered(record: SiteData, times: pd.DatetimeIndex, typical: bool) -> Mask:
    """Return True for the times whose day (or month, for monthly means) the record contains."""
    if not _can_match_by_date(record, typical):
        return np.zeros(len(times), dtype=bool)
    unit = "datetime64[M]" if record.averaging == "monthly" else "datetime64[D]"
    return np.isin(solar_day(times, record.site.longitude).astype(unit), record.days.astype(unit))


def _fill_gaps(
    table: pd.DataFrame, choices: dict[str, SourceChoice], name: str, values: Array, origin: Origin
) -> None:
    existing = table[name].to_numpy() if name in table else np.full(len(table), np.nan)
    before = choices.get(name, SourceChoice((), np.full(len(table), -1)))
    if (filled := np.isnan(existing) & ~np.isnan(values)).any():
        table[name] = np.where(filled, values, existing)
        which = np.where(filled, len(before.origins), before.which)
        choices[name] = SourceChoice((*before.origins, origin), which)


def _can_match_by_date(record: SiteData, typical: bool) -> bool:
    return not record.is_climatology and (record.typical_year or not typical)


def _same_day_source(
    record: SiteData, typical: bool, kind: Kind | None = None
) -> list[_CandidateSource]:
    if not _can_match_by_date(record, typical):
        return []
    if record.averaging == "monthly":
        kind = "distant climatology" if kind else "climatology"
    return [_CandidateSource(record, lambda times, _: same_day(record, times), kind)]


def _climatology_source(
    record: SiteData, kind: Kind | None = "climatology"
) -> list[_CandidateSource]:
    return [_CandidateSource(record, partial(climatology, record), kind)]


def _sources_by_priority(resource: Resource, typical: bool) -> Iterator[_CandidateSource]:
    station, weather = resource.station, resource.weather
    near = station is not None and is_near(station.site, resource.site)
    # Without a weather file, the station is the user's main input, so it has priority at any
    # distance.
    station_first = (
        station is not None and station.averaging != "monthly" and (near or weather is None)
    )
    distant_kind: Kind | None = None if near else "distant"
    if station and station_first:
        yield from _same_day_source(station, typical, distant_kind)
    if weather:
        yield from _same_day_source(weather, typical)
    for record in resource.given:
        if record.origins[record.data.columns[0]].kind == "typed":
            yield from _climatology_source(record, None)
        else:
            yield from _same_day_source(record, typical) + _climatology_source(record)
    if station and not station_first:
        yield from _same_day_source(station, typical, distant_kind)
    if weather:
        yield from _climatology_source(weather)
    if station:
        yield from _climatology_source(station, "climatology" if near else "distant climatology")
    if weather and (estimates := water_estimates(weather)):
        for record in estimates:
            yield from _same_day_source(record, typical)
        origin = Origin(
            weather.source, "the monthly means of other days", "estimate from other days"
        )
        data = pd.concat([record.data for record in estimates]).sort_index()
        yield from _climatology_source(replace(weather, data=data, origins={WATER: origin}), None)


def _aerosol_estimates(
    resource: Resource, table: pd.DataFrame, typical: bool, sun: str
) -> Iterator[tuple[Array, Origin]]:
    """Yield estimates of AOD at 500 nm for the table's times, the most accurate first."""
    weather, site = resource.weather, resource.site
    # DNI that was modelled from GHI alone reflects the model's turbidity, not the site's.
    if weather and ("dni" in weather.origins or {"dhi", "ghi"} <= set(weather.origins)):
        zenith = solar_zenith(weather.data.index, site)
        times = weather.data.index[zenith < 90.0]
        conditions, _ = _fill_from_sources(resource, times, weather.typical_year, None)
        conditions = conditions.reindex(columns=[WATER, "alpha"]).fillna({WATER: REFERENCE_WATER})
        conditions = conditions.assign(
            apparent_zenith=zenith[zenith < 90.0], pressure=pressure_at(site.elevation)
        )
        earth_sun_distance_factor = pvlib.irradiance.get_extra_radiation(times, solar_constant=1.0)
        aod, broken_cloud = aod_from_dni(
            with_sun(conditions, sun),
            (weather.data.loc[times, "dni"] / earth_sun_distance_factor).to_numpy(),
            site,
            weather.step,
        )
        record = replace(weather, data=pd.DataFrame({"aod500": aod}, times))
        origin = Origin(weather.source, "DNI and the Linke turbidity", "estimate")
        doubtful = Origin(weather.source, "DNI under broken cloud", "rough estimate")
        under_cloud = np.isin(solar_day(table.index, site.longitude), record.days[broken_cloud])
        for candidate in _same_day_source(record, typical) + _climatology_source(record):
            values = candidate.values(table.index, None)["aod500"].to_numpy()
            yield np.where(under_cloud, np.nan, values), origin
            yield values, doubtful
    yield aod_from_turbidity(table, site), Origin("", "the Linke turbidity", "rough estimate")


def _check_given_albedo(
    resource: Resource, choices: Mapping[str, SourceChoice], step_count: int
) -> None:
    """Warn of the time steps whose day is not in the file that ``albedo`` names."""
    choice = choices.get("albedo", SourceChoice((), np.full(step_count, -1)))
    for record in resource.given:
        if record.has("albedo") and not record.is_climatology:
            averaged, missing = choice.steps(*CLIMATOLOGIES).sum(), np.sum(choice.which < 0)
            if missing or (averaged and record.averaging != "monthly"):
                warn(
                    "values-filled",
                    record.source,
                    f"the albedo does not cover all {step_count:,} daylight time steps. "
                    f"{counted(averaged, 'uses', 'use')} its monthly mean, and "
                    f"{counted(missing, 'uses', 'use')} the ground's own albedo",
                )


def _warn_about_unused_sources(resource: Resource, choices: Mapping[str, SourceChoice]) -> None:
    """Warn about columns and options that were not used because a better source was available."""
    used = {(name, origin.source) for name, choice in choices.items() for origin in choice.origins}
    for record in filter(None, (resource.station, resource.weather, *resource.given)):
        names = [name for name in ATMOSPHERE if record.has(name) and name in record.origins]
        unused = [name for name in names if (name, record.origins[name].source) not in used]
        unused = [name for name in unused if name not in ("pressure", "albedo", *_PARENT_QUANTITY)]
        if unused and record.origins[unused[0]].kind == "typed":
            warn(
                "option-unused",
                "",
                f"{record.source} was not used, because the files already contain this quantity",
            )
        elif unused:
            warn(
                "column-unused",
                record.source,
                f"the column {record.quoted_column_names(unused)} was not used, because a better "
                "source covers "
                "every time step",
            )
        if record is resource.station and {"aod500", WATER} & (set(names) - set(unused)):
            check_distance(record.site, resource.site)
