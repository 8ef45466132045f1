"""The spectral modifier of each array in a run of pvlib's ModelChain."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pvlib.modelchain import ModelChain

from atmocorr._conditions.calendar import is_typical_year
from atmocorr._conditions.columns import WATER, Array, is_possible, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import (
    POWER,
    calculate_power,
    can_calculate_power,
    on_basis,
    warn_current_not_power,
)
from atmocorr._errors import InputError, counted, warn
from atmocorr._models.protocol import Model, check_ground
from atmocorr._models.row_by_row import evaluate_with_warnings
from atmocorr._quality.clock import warn_if_clock_offset
from atmocorr._quality.ranges import check_units_and_fill_values, mask_impossible_values
from atmocorr._site.atmosphere.best_source import REPORTED_QUANTITIES, best_atmosphere, check_water
from atmocorr._site.atmosphere.measured_sky import measured_conditions
from atmocorr._site.geometry.bifacial import check_bifacial_module
from atmocorr._site.geometry.cell_temperature import with_cell_temperature
from atmocorr._site.geometry.mountings import ModuleRows, beam_limit_on_slope
from atmocorr._site.geometry.sun import azimuth_from_sun
from atmocorr._site.on_array.chain_irradiance import chain_irradiance
from atmocorr._site.weather.albedo import SNOW_EVIDENCE, with_bright_bare_ground
from atmocorr._site.weather.resource import Resource
from atmocorr._site.weather.same_year import on_dates_of
from atmocorr._spectra.grounds import Grounds, given_albedo, has_non_grey_ground
from atmocorr._spectra.suns import with_sun

_PVLIB_DEFAULT_ALBEDO = 0.25  # pvlib uses this albedo for an array that was given none.
_PVLIB_DEFAULT_TEMPERATURE = 20.0


def chain_site(chain: ModelChain) -> Site:
    """Return the location of a ModelChain as a `Site`."""
    location = chain.location
    return Site(
        location.name or "the chain", location.latitude, location.longitude, location.altitude
    )


def check_chain_timestamps(chain: ModelChain) -> None:
    """Warn if the timestamps of the ModelChain's GHI do not match the sun's position."""
    weather = chain.results.weather
    if isinstance(weather, pd.DataFrame) and "ghi" in weather:
        warn_if_clock_offset(weather["ghi"], chain_site(chain))


def array_rows(
    mount: Any, device: Device, given: Mapping[str, float], from_file: bool
) -> ModuleRows:
    """Return the rows of an array. The pvlib mount supplies any ``gcr`` and ``module_height``."""
    if (height := getattr(mount, "module_height", None)) is not None:
        given = {"height": height, **given}
    rows = ModuleRows.of(device.bifaciality, given, getattr(mount, "gcr", None), from_file)
    check_bifacial_module(device, rows)
    if device.bifaciality:
        warn(
            "bifacial-assumption",
            device.name,
            "the spectral modifier applies to the irradiance on both faces, but ModelChain does "
            "not add the rear irradiance. Multiply the modifier by poa_global from pvlib's "
            "infinite_sheds",
        )
    return rows


def array_modifier(
    chain: ModelChain,
    index: int,
    resource: Resource,
    device: Device,
    model: Model,
    rows: ModuleRows | None,
    grounds: Grounds,
    cell_temperature: float | str | None,
    sun: str,
) -> pd.Series:
    """Return an array's spectral factor for each time step.

    A time step without a result gets 1, because NaN would give zero power in ModelChain.
    """
    steps = _array_weather(chain, index, resource)
    daylight = np.flatnonzero(steps["apparent_zenith"] < 90.0)
    modifier = np.ones(len(steps))
    if len(daylight):
        resource = _resource_for_chain(resource, chain, steps)
        conditions = _daylight_conditions(resource, steps.iloc[daylight], model, sun)
        conditions = grounds.apply_to_site(conditions, Plane.TILTED, resource.site)
        conditions = with_bright_bare_ground(conditions, _snow_weather(resource, steps), grounds)
        conditions = with_sun(conditions, sun)
        # `evaluate_with_warnings` gives the warning for a ground with a reflectance spectrum.
        if not has_non_grey_ground(conditions):
            check_ground(model, conditions, Plane.TILTED)
        usable, count = screen(conditions, [*model.inputs, *Plane.TILTED.inputs])
        if count.dropped:
            warn(
                "rows-dropped",
                "",
                "the spectral modifier was set to 1 in time steps with unusable inputs: "
                f"{count.reasons()}",
            )
        conditions, weather = conditions[usable], steps.iloc[daylight[usable]]
        if rows:
            zenith, azimuth = weather[["apparent_zenith", "azimuth"]].to_numpy().T
            beam_limit = beam_limit_on_slope(chain.system.arrays[index].mount, zenith, azimuth)
            conditions = rows.with_views(conditions, beam_limit)
        poa_global = weather["poa_global"].fillna(0.0).to_numpy()
        conditions = with_cell_temperature(conditions, weather, poa_global, cell_temperature)
        factors = evaluate_with_warnings(model, conditions, device, Plane.TILTED)
        modifier[daylight[usable]] = on_basis(factors, device, Plane.TILTED, poa_global).sf
        if device.is_series_stack and device.basis != POWER:
            _warn_if_power_gain_differs(factors, device, poa_global)
    return pd.Series(np.nan_to_num(modifier, nan=1.0), steps.index, name="spectral_modifier")


def _warn_if_power_gain_differs(factors: Factors, device: Device, poa_global: Array) -> None:
    valid = np.isfinite(factors.sf) & (poa_global > 0)
    if valid.any() and can_calculate_power(factors, device):
        factors, poa_global = factors.take(valid), poa_global[valid]
        power = calculate_power(factors, device, Plane.TILTED, poa_global)
        in_power = np.average(power.sf, weights=poa_global * power.reference_efficiency)
        warn_current_not_power(
            device, float(np.average(factors.sf, weights=poa_global)), float(in_power)
        )


def _array_weather(chain: ModelChain, index: int, resource: Resource) -> pd.DataFrame:
    """Return an array's weather with the solar position, orientation and albedo (NaN if unset)."""

    def for_this_array(result: Any) -> Any:
        return result[index] if isinstance(result, tuple) else result

    array, sun = chain.system.arrays[index], chain.results.solar_position
    orientation = array.mount.get_orientation(sun["apparent_zenith"], sun["azimuth"])
    albedo = for_this_array(chain.results.albedo)
    albedo = array.albedo if albedo is None else albedo
    if any(record.has("albedo") for record in resource.given):
        albedo = np.nan  # The `albedo` option has priority over the ModelChain's value.
    elif np.ndim(albedo) == 0 and albedo == _PVLIB_DEFAULT_ALBEDO:
        albedo = np.nan
        if records_with_albedo := [record for record in resource.records if record.has("albedo")]:
            warn(
                "ground-assumed",
                "",
                "the array has pvlib's default albedo, so the spectra use the albedo of "
                f"{records_with_albedo[0].site.name}. To use the same albedo for irradiance and "
                "spectra, add an albedo column to the ModelChain's weather",
            )
    return for_this_array(chain.results.weather).assign(
        apparent_zenith=sun["apparent_zenith"],
        azimuth=sun["azimuth"],
        surface_tilt=orientation["surface_tilt"],
        surface_azimuth=orientation["surface_azimuth"],
        albedo=albedo,
        poa_global=for_this_array(chain.results.total_irrad)["poa_global"],
    )


def _resource_for_chain(resource: Resource, chain: ModelChain, steps: pd.DataFrame) -> Resource:
    """Return the site data at the ModelChain's location.

    Precipitable water in the ModelChain's weather is treated like that of a weather file.
    """
    site = chain_site(chain)
    if resource.weather and "ghi" in steps:
        ghi = steps["ghi"].set_axis(_to_utc(steps.index))
        resource = replace(resource, weather=on_dates_of(resource.weather, ghi))
    if resource.weather or WATER not in steps:
        return replace(resource, site=site)
    data = steps[[WATER]].astype(float).set_axis(_to_utc(steps.index)).sort_index()
    origins = {WATER: Origin("the chain's weather", WATER, "reanalysis")}
    weather = SiteData(
        site, data, "instant", RowCount(len(data)), ("the chain's weather",), origins
    )
    weather = mask_impossible_values(check_units_and_fill_values(weather, ()), [WATER])
    weather = replace(weather, typical_year=is_typical_year(data.index))
    return replace(resource, site=site, weather=weather if weather.has(WATER) else None)


def _snow_weather(resource: Resource, steps: pd.DataFrame) -> SiteData:
    """Return the air temperature and snow depth at the ModelChain's times.

    The source's daily means come first. pvlib drops the snow depth, and assumes a temperature if it
    was given none.
    """
    data = steps.reindex(columns=SNOW_EVIDENCE).astype(float).set_axis(_to_utc(steps.index))
    data = data[~data.index.duplicated()]
    if (data["temp_air"] == _PVLIB_DEFAULT_TEMPERATURE).all():
        data["temp_air"] = np.nan
    record = SiteData(resource.site, data, "instant", RowCount(len(data)))
    if (source := resource.weather) is None:
        return record
    daily = source.data.reindex(columns=SNOW_EVIDENCE).groupby(source.days).mean()
    return replace(record, data=daily.reindex(record.days).set_axis(data.index).fillna(data))


def _to_utc(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    # pvlib also reads timestamps without a time zone as UTC.
    return times.tz_convert("UTC") if times.tz else times.tz_localize("UTC")


def _daylight_conditions(
    resource: Resource, steps: pd.DataFrame, model: Model, sun: str
) -> pd.DataFrame:
    """Return the model's input conditions for the daylight time steps."""
    steps, first = steps.set_axis(_to_utc(steps.index)), resource.records[0]
    conditions, origins = best_atmosphere(
        resource, steps.index, sun=sun, typical=is_typical_year(steps.index)
    )
    check_water(origins, model.inputs, first)
    if (uncovered := conditions[WATER].isna()).any():
        raise InputError(
            f"the atmosphere data of {first.site.name} do not cover "
            f"{uncovered.idxmax():%Y-%m-%d}, and they have too few calendar months to build a "
            "climatology. Give data that cover this date",
            code="too-little-data",
        )
    for name in ("aod500", WATER):
        for origin, share in origins[name].shares(np.ones(len(steps))).items():
            if origin.kind not in ("measured", "reanalysis", "typed"):
                count = (
                    f"{round(share * len(steps)):,} of {counted(len(steps), 'daylight time step')}"
                )
                warn(
                    "water-estimated" if name == WATER else "aerosol-estimated",
                    "",
                    f"in {count}, the {REPORTED_QUANTITIES[name]} was not measured at the site on "
                    "that "
                    f"day. Its source is: {origin.description}",
                )
    if (irradiance := chain_irradiance(steps, resource.site)) is not None:
        conditions = measured_conditions(conditions, irradiance)
    else:
        warn(
            "clear-sky-assumed",
            "",
            "the weather has neither ghi, nor dni and dhi, nor poa_global, so clear-sky spectra "
            "were used",
        )
    # Weather files use 0 or 999 for an unknown albedo, and pvlib passes these values on.
    albedo = steps["albedo"]
    if invalid_count := np.count_nonzero(albedo.notna() & ~is_possible(albedo, "albedo")):
        warn(
            "values-dropped",
            "",
            "the ModelChain's albedo is physically impossible in "
            f"{counted(invalid_count, 'time step')}. These values were ignored",
        )
    valid = (albedo > 0) & is_possible(albedo, "albedo")
    return conditions.assign(
        pressure=pressure_at(resource.site.elevation),
        albedo=np.where(valid, albedo, given_albedo(conditions)),
        apparent_zenith=steps["apparent_zenith"],
        # pvlib may give a tracker's rotation as a negative tilt.
        surface_tilt=steps["surface_tilt"].abs(),
        relative_azimuth=azimuth_from_sun(
            np.where(steps["surface_tilt"] < 0, 180.0, 0.0) + steps["surface_azimuth"],
            steps["azimuth"],
        ),
    )
