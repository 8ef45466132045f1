"""Each step's aerosol and water, from the best source at hand.

In turn: a nearby station's day, the weather file's own column, what the user gave, a station's
distant days and its climatology, and last an estimate.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.calendar import Integers, solar_day
from atmocorr._conditions.columns import (
    ATMOSPHERE,
    REFERENCE_WATER,
    WATER,
    Array,
    Mask,
    has_components,
    pressure_at,
)
from atmocorr._conditions.site import solar_zenith
from atmocorr._conditions.site_data import Kind, Origin, SiteData
from atmocorr._errors import InputError, warn
from atmocorr._site.atmosphere.daily_values import climatology, same_day
from atmocorr._site.atmosphere.estimates import aod_from_beam, aod_from_turbidity, water_from_air
from atmocorr._site.atmosphere.measured_sky import check_distance, is_near
from atmocorr._site.weather.resource import Resource

# The quantities whose source is reported, and what they are called there.
REPORTED = {"aod500": "AOD", "alpha": "exponent", WATER: "water"}
# These mean nothing beside another source's value of the quantity that they refine.
_GOES_WITH = {"alpha_curvature": "alpha", "aod1640": "aod500"}
CLIMATOLOGIES: tuple[Kind, ...] = ("climatology", "distant climatology")
_RURAL = Origin("", "rural aerosol's", "unknown")
_NO_WATER = Origin("", "not known", "unknown")


@dataclass(frozen=True, eq=False)
class Choice:
    """Where a quantity comes from: ``which`` is each step's place in ``origins``, or -1."""

    origins: tuple[Origin, ...]
    which: Integers

    def steps(self, *kinds: Kind) -> Mask:
        """Tell which steps have it from a source of one of these kinds."""
        return np.array([*(each.kind in kinds for each in self.origins), False])[self.which]

    def shares(self, weight: Array) -> dict[Origin, float]:
        """Return each source's share of the weight, the largest first."""
        found: dict[Origin, float] = {}
        for place, origin in enumerate(self.origins):
            if (steps := self.which == place).any():
                found[origin] = found.get(origin, 0.0) + weight[steps].sum() / weight.sum()
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def take(self, steps: Mask) -> "Choice":
        return replace(self, which=self.which[steps])


@dataclass(frozen=True)
class _Candidate:
    """A record, how it is taken, and the kind of source that this makes of it, if not its own."""

    record: SiteData
    values: Callable[[pd.DatetimeIndex, Array | None], pd.DataFrame]
    kind: Kind | None = None


def best_atmosphere(
    resource: Resource,
    times: pd.DatetimeIndex,
    *,
    typical: bool = False,
    beam_airmass: Array | None = None,
) -> tuple[pd.DataFrame, dict[str, Choice]]:
    """Return the atmosphere at times of daylight, and the sources of those that are `REPORTED`.

    A ``typical`` year's dates are not matched with real ones. ``beam_airmass`` is each time's air
    mass, for a device that takes the beam alone. A step is NaN if it lacks water that others have.
    """
    table, choices = _observed(resource, times, typical, beam_airmass)
    _tell_unused(resource, choices)
    if table[WATER].isna().all() and not resource.has_water:
        # Only a model that takes no water can go on: see `check_water`.
        _fill(table, choices, WATER, np.full(len(times), REFERENCE_WATER), _NO_WATER)
    if (table["aod500"].isna() & table[WATER].notna()).any():
        for values, origin in _aerosol_estimates(resource, table, typical):
            _fill(table, choices, "aod500", np.where(table[WATER].isna(), np.nan, values), origin)
    alpha = choices["alpha"]
    which = np.where(alpha.which < 0, len(alpha.origins), alpha.which)
    choices["alpha"] = Choice((*alpha.origins, _RURAL), which)
    known = [name for name in ATMOSPHERE if name in table and table[name].notna().any()]
    return table[list(dict.fromkeys(["aod500", WATER, *known]))], {n: choices[n] for n in REPORTED}


def check_water(choices: Mapping[str, Choice], inputs: Sequence[str], record: SiteData) -> None:
    """Refuse to run a model that takes water where nothing says how much there is."""
    if WATER in inputs and choices[WATER].steps("unknown").any():
        raise no_water(record)


def no_water(record: SiteData) -> InputError:
    """Return the error for a file without water, with its remedies."""
    kind = f"is AERONET's {record.product} product, which has" if record.product else "has"
    also = ", and no air temperature to estimate it from" if has_components(record.data) else ""
    other = "give the site's AOD file" if record.product else f"--column {WATER}=TITLE"
    return InputError(
        f"{record.source}: {kind} no precipitable water{also}. Supply it with --water, as a number "
        f"in cm, twelve, or a file; or {other}"
    )


def _observed(
    resource: Resource, times: pd.DatetimeIndex, typical: bool, airmass: Array | None
) -> tuple[pd.DataFrame, dict[str, Choice]]:
    """Return all that records and the air at the ground give. AOD is not yet estimated."""
    table = pd.DataFrame(np.nan, times, list(REPORTED))
    choices = dict.fromkeys(REPORTED, Choice((), np.full(len(times), -1)))
    for candidate in _candidates(resource, typical):
        record = candidate.record
        gaps = table.reindex(columns=record.data.columns.intersection(ATMOSPHERE)).isna()
        # A record's usual values stand in on the steps that it does not cover, not for its gaps.
        wanted = [name for name in ("aod500", WATER) if record.has(name)]
        if candidate.kind in CLIMATOLOGIES and wanted and record is resource.station:
            steps = gaps[wanted].any(axis=1).to_numpy() | ~_covers(record, times, typical)
        else:
            steps = gaps.any(axis=1).to_numpy()
        if not steps.any():
            continue
        found = candidate.values(times[steps], None if airmass is None else airmass[steps])
        for name in found:
            values = np.full(len(times), np.nan)
            values[steps] = found[name]
            if name in _GOES_WITH:
                values[~gaps.get(_GOES_WITH[name], np.zeros(len(times), dtype=bool))] = np.nan
            _fill(table, choices, name, values, record.origin(name, candidate.kind))
    return table, choices


def _covers(record: SiteData, times: pd.DatetimeIndex, typical: bool) -> Mask:
    if not _matches_dates(record, typical):
        return np.zeros(len(times), dtype=bool)
    unit = "datetime64[M]" if record.averaging == "monthly" else "datetime64[D]"
    return np.isin(solar_day(times, record.site.longitude).astype(unit), record.days.astype(unit))


def _fill(
    table: pd.DataFrame, choices: dict[str, Choice], name: str, values: Array, origin: Origin
) -> None:
    held = table[name].to_numpy() if name in table else np.full(len(table), np.nan)
    before = choices.get(name, Choice((), np.full(len(table), -1)))
    if (taken := np.isnan(held) & ~np.isnan(values)).any():
        table[name] = np.where(taken, values, held)
        which = np.where(taken, len(before.origins), before.which)
        choices[name] = Choice((*before.origins, origin), which)


def _matches_dates(record: SiteData, typical: bool) -> bool:
    return not record.is_climatology and (record.typical_year or not typical)


def _by_day(record: SiteData, typical: bool, kind: Kind | None = None) -> list[_Candidate]:
    if not _matches_dates(record, typical):
        return []
    if record.averaging == "monthly":
        kind = "distant climatology" if kind else "climatology"
    return [_Candidate(record, lambda times, _: same_day(record, times), kind)]


def _usual(record: SiteData, kind: Kind | None = "climatology") -> list[_Candidate]:
    return [_Candidate(record, partial(climatology, record), kind)]


def _candidates(resource: Resource, typical: bool) -> Iterator[_Candidate]:
    station, weather = resource.station, resource.weather
    near = station is not None and is_near(station.site, resource.site)
    # Without weather, the station is what the user asked about, however far it is.
    first = station is not None and station.averaging != "monthly" and (near or weather is None)
    far: Kind | None = None if near else "distant"
    if station and first:
        yield from _by_day(station, typical, far)
    if weather:
        yield from _by_day(weather, typical)
    for record in resource.given:
        if record.origins[record.data.columns[0]].kind == "typed":
            yield from _usual(record, None)
        else:
            yield from _by_day(record, typical) + _usual(record)
    if station and not first:
        yield from _by_day(station, typical, far)
    if weather:
        yield from _usual(weather)
    if station:
        yield from _usual(station, "climatology" if near else "distant climatology")
    if weather and (estimate := water_from_air(weather)):
        water, origin = estimate
        record = replace(weather, data=water.dropna().to_frame(WATER), origins={WATER: origin})
        yield from _by_day(record, typical) + _usual(record, None) if len(record.data) else ()


def _aerosol_estimates(
    resource: Resource, table: pd.DataFrame, typical: bool
) -> Iterator[tuple[Array, Origin]]:
    """Yield the estimates of AOD for a table's times, the better first."""
    weather, site = resource.weather, resource.site
    # A DNI that was modelled from GHI alone holds the model's turbidity, not the site's.
    if weather and ("dni" in weather.origins or {"dhi", "ghi"} <= set(weather.origins)):
        zenith = solar_zenith(weather.data.index, site)
        times = weather.data.index[zenith < 90.0]
        air, _ = _observed(resource, times, weather.typical_year, None)
        air = air.reindex(columns=[WATER, "alpha"]).fillna({WATER: REFERENCE_WATER})
        air = air.assign(
            apparent_zenith=zenith[zenith < 90.0], pressure=pressure_at(site.elevation)
        )
        nearness = pvlib.irradiance.get_extra_radiation(times, solar_constant=1.0)
        depth = aod_from_beam(air, (weather.data.loc[times, "dni"] / nearness).to_numpy(), site)
        record = replace(weather, data=pd.DataFrame({"aod500": depth}, times))
        origin = Origin(weather.source, "DNI and the Linke turbidity", "estimate")
        for candidate in _by_day(record, typical) + _usual(record):
            yield candidate.values(table.index, None)["aod500"].to_numpy(), origin
    yield aod_from_turbidity(table, site), Origin("", "the Linke turbidity", "rough estimate")


def _tell_unused(resource: Resource, choices: Mapping[str, Choice]) -> None:
    """Point out the columns and options that better sources leave no room for."""
    used = {(name, each.source) for name, choice in choices.items() for each in choice.origins}
    for record in filter(None, (resource.station, resource.weather, *resource.given)):
        names = [name for name in ATMOSPHERE if record.has(name) and name in record.origins]
        spare = [name for name in names if (name, record.origins[name].source) not in used]
        spare = [name for name in spare if name not in ("pressure", "albedo", *_GOES_WITH)]
        if spare and record.origins[spare[0]].kind == "typed":
            warn("unused", "", f"{record.source} was not used: the files have their own")
        elif spare:
            cause = "a better source covers every step"
            warn("unused", record.source, f"{record.titles(spare)} was not used: {cause}")
        if record is resource.station and {"aod500", WATER} & (set(names) - set(spare)):
            check_distance(record.site, resource.site)
