"""Find DNI, DHI and GHI from whichever irradiance a run of pvlib's ModelChain was given."""

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import IRRADIANCE, column, has_usable_irradiance
from atmocorr._conditions.site import Site
from atmocorr._errors import warn
from atmocorr._site.on_array.transposition import Geometry, components_from_poa
from atmocorr._site.weather.irradiance_components import fill_components


def chain_irradiance(steps: pd.DataFrame, site: Site) -> pd.DataFrame | None:
    """Return DNI, DHI and GHI in W/m2 for the daylight time steps, or None without irradiance."""
    if set(IRRADIANCE) <= set(steps):
        return steps[list(IRRADIANCE)]
    times, zenith = steps.index, steps["apparent_zenith"].to_numpy()
    if has_usable_irradiance(steps):
        dni, dhi, ghi = steps.reindex(columns=list(IRRADIANCE)).to_numpy(float).T
        return pd.DataFrame(fill_components((dni, dhi, ghi), zenith, times, site, ""), times)
    if steps["poa_global"].isna().all():
        return None
    warn(
        "irradiance-estimated",
        "",
        "the weather has only POA irradiance, so GHI, DNI and DHI were estimated from it. The "
        "sensor is assumed to have the orientation of the array",
    )
    geometry = Geometry(
        zenith,
        steps["azimuth"].to_numpy(),
        times.day_of_year.to_numpy(float),
        steps["surface_tilt"].abs().to_numpy(float),
        np.where(steps["surface_tilt"] < 0, 180.0, 0.0) + steps["surface_azimuth"].to_numpy(float),
    )
    albedo = steps[["albedo"]].where(steps["albedo"].between(0.0, 1.0), axis="index")
    poa = steps["poa_global"].to_numpy(float)
    return pd.DataFrame(components_from_poa(poa, geometry, column(albedo, "albedo"), site), times)
