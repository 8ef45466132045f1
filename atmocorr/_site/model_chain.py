"""The spectral modifier of each array in a run of pvlib's ModelChain."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pvlib.modelchain import ModelChain

from atmocorr._conditions.calendar import is_typical_year
from atmocorr._conditions.columns import IRRADIANCE, WATER, Array, is_possible, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._conditions.screening import RowCount, screen
from atmocorr._conditions.site import Site
from atmocorr._conditions.site_data import Origin, SiteData
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._devices.power import POWER, gives_power, on_basis, power_of, tell_difference
from atmocorr._errors import InputError, warn
from atmocorr._models.protocol import Model, check_ground
from atmocorr._models.row_by_row import evaluated
from atmocorr._quality.clock import check_lag
from atmocorr._quality.ranges import plausible, without_impossible
from atmocorr._site.atmosphere.best_source import REPORTED, best_atmosphere, check_water
from atmocorr._site.atmosphere.measured_sky import measured_conditions
from atmocorr._site.geometry.bifacial import check_module
from atmocorr._site.geometry.cell_temperature import with_cell_temperature
from atmocorr._site.geometry.mountings import Rows
from atmocorr._site.geometry.sun import azimuth_from_sun
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.grounds import Grounds, given_albedo, is_coloured

_UNSTATED_ALBEDO = 0.25  # What pvlib gives an array that was told none.


def chain_site(chain: ModelChain) -> Site:
    """Return where a chain is."""
    place = chain.location
    return Site(place.name or "the chain", place.latitude, place.longitude, place.altitude)


def check_chain(chain: ModelChain) -> None:
    """Point out weather that is out of step with the sun."""
    weather = chain.results.weather
    if isinstance(weather, pd.DataFrame) and "ghi" in weather:
        check_lag(weather["ghi"], chain_site(chain))


def array_rows(
    mount: Any, device: Device, given: Mapping[str, float], from_file: bool
) -> Rows | None:
    """Return a bifacial array's rows: a tracker's gcr and any ``module_height`` are the mount's."""
    if not device.bifaciality:
        return None
    if (height := getattr(mount, "module_height", None)) is not None:
        given = {"height": height, **given}
    rows = Rows.of(device.bifaciality, given, getattr(mount, "gcr", None), from_file)
    check_module(device, rows)
    warn(
        "assumed",
        device.name,
        "the modifier is for the light on both faces, and ModelChain adds none from the rear: "
        "multiply it with the poa_global of pvlib's infinite_sheds",
    )
    return rows


def array_modifier(
    chain: ModelChain,
    index: int,
    resource: Resource,
    device: Device,
    model: Model,
    rows: Rows | None,
    grounds: Grounds,
    cell_temperature: float | str | None,
) -> pd.Series:
    """Return an array's SF in each step; 1 where there is none, since NaN would be zero power."""
    steps = _steps(chain, index, resource)
    lit = np.flatnonzero(steps["apparent_zenith"] < 90.0)
    modifier = np.ones(len(steps))
    if len(lit):
        conditions = _conditions(_at_chain(resource, chain, steps), steps.iloc[lit], model)
        conditions = grounds.at_site(conditions, Plane.TILTED)
        if not is_coloured(conditions):  # Of any other ground, `evaluated` tells.
            check_ground(model, conditions, Plane.TILTED)
        usable, count = screen(conditions, [*model.inputs, *Plane.TILTED.inputs])
        if count.dropped:
            warn("dropped", "", f"the spectral modifier is 1 in steps with {count.reasons()}")
        conditions = rows.with_views(conditions[usable]) if rows else conditions[usable]
        weather = steps.iloc[lit[usable]]
        light = weather["poa_global"].fillna(0.0).to_numpy()
        conditions = with_cell_temperature(conditions, weather, light, cell_temperature)
        factors = evaluated(model, conditions, device, Plane.TILTED)
        modifier[lit[usable]] = on_basis(factors, device, Plane.TILTED, light).sf
        if device.is_series_stack and device.basis != POWER:
            _tell_power(factors, device, light)
    return pd.Series(np.nan_to_num(modifier, nan=1.0), steps.index, name="spectral_modifier")


def _tell_power(factors: Factors, device: Device, light: Array) -> None:
    known = np.isfinite(factors.sf) & (light > 0)
    if known.any() and gives_power(factors, device):
        factors, light = factors.take(known), light[known]
        power = power_of(factors, device, Plane.TILTED, light)
        in_power = np.average(power.sf, weights=light * power.reference_efficiency)
        tell_difference(device, float(np.average(factors.sf, weights=light)), float(in_power))


def _steps(chain: ModelChain, index: int, resource: Resource) -> pd.DataFrame:
    """Return an array's weather, with the sun, where it faces, and its albedo or NaN."""

    def own(result: Any) -> Any:
        return result[index] if isinstance(result, tuple) else result

    array, sun = chain.system.arrays[index], chain.results.solar_position
    facing = array.mount.get_orientation(sun["apparent_zenith"], sun["azimuth"])
    albedo = own(chain.results.albedo)
    albedo = array.albedo if albedo is None else albedo
    if np.ndim(albedo) == 0 and albedo == _UNSTATED_ALBEDO:
        albedo = np.nan
        if holders := [record for record in resource.records if record.has("albedo")]:
            warn(
                "assumed",
                "",
                f"the array's albedo is pvlib's default, so its spectra take that of "
                f"{holders[0].site.name}; put albedo in the chain's weather to use one for both",
            )
    return own(chain.results.weather).assign(
        apparent_zenith=sun["apparent_zenith"],
        azimuth=sun["azimuth"],
        surface_tilt=facing["surface_tilt"],
        surface_azimuth=facing["surface_azimuth"],
        albedo=albedo,
        poa_global=own(chain.results.total_irrad)["poa_global"],
    )


def _at_chain(resource: Resource, chain: ModelChain, steps: pd.DataFrame) -> Resource:
    """Return the resource at a chain's site, where the chain's own water counts as a file's."""
    site = chain_site(chain)
    if resource.weather or WATER not in steps:
        return replace(resource, site=site)
    data = steps[[WATER]].astype(float).set_axis(_in_utc(steps.index)).sort_index()
    origins = {WATER: Origin("the chain's weather", WATER, "reanalysis")}
    weather = SiteData(
        site, data, "instant", RowCount(len(data)), ("the chain's weather",), origins
    )
    weather = without_impossible(plausible(weather, ()), [WATER])
    weather = replace(weather, typical_year=is_typical_year(data.index))
    return replace(resource, site=site, weather=weather if weather.has(WATER) else None)


def _in_utc(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return times.tz_convert("UTC") if times.tz else times.tz_localize("UTC")  # As pvlib takes them.


def _conditions(resource: Resource, steps: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Return the conditions of daylight steps."""
    steps, first = steps.set_axis(_in_utc(steps.index)), resource.records[0]
    conditions, origins = best_atmosphere(
        resource, steps.index, typical=is_typical_year(steps.index)
    )
    check_water(origins, model.inputs, first)
    if (uncovered := conditions[WATER].isna()).any():
        raise InputError(
            f"the atmosphere of {first.site.name} has nothing for {uncovered.idxmax():%Y-%m-%d}, "
            "and too few calendar months for a climatology"
        )
    for name in ("aod500", WATER):
        for origin, share in origins[name].shares(np.ones(len(steps))).items():
            if origin.kind not in ("measured", "reanalysis", "typed"):
                count = f"{round(share * len(steps)):,} of {len(steps):,} daylight steps"
                warn("assumed", "", f"{count} take this {REPORTED[name]}: {origin.description}")
    if set(IRRADIANCE) <= set(steps):
        conditions = measured_conditions(conditions, steps[list(IRRADIANCE)])
    else:
        text = "the weather has no dni, dhi and ghi, so the spectra are clear-sky ones"
        warn("assumed", "", text)
    # Weather files write 0 or 999 for an albedo that they do not know, and pvlib passes that on.
    albedo = steps["albedo"]
    if codes := np.count_nonzero(albedo.notna() & ~is_possible(albedo, "albedo")):
        warn("dropped", "", f"the chain's albedo is impossible in {codes:,} steps, and is not used")
    known = (albedo > 0) & is_possible(albedo, "albedo")
    return conditions.assign(
        pressure=pressure_at(resource.site.elevation),
        albedo=np.where(known, albedo, given_albedo(conditions)),
        apparent_zenith=steps["apparent_zenith"],
        # A tracker's rotation may come as a negative tilt.
        surface_tilt=steps["surface_tilt"].abs(),
        relative_azimuth=azimuth_from_sun(
            np.where(steps["surface_tilt"] < 0, 180.0, 0.0) + steps["surface_azimuth"],
            steps["azimuth"],
        ),
    )
