"""The clouds' tables. The clear sky under each overcast one is the engine's own."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from atmocorr._conditions.columns import Array
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.clouds import Cloud
from atmocorr._engines.builtin.scattering import Surface
from atmocorr._engines.builtin.tables import Tables, extraterrestrial_irradiance
from scripts.engine_tables.cases import cases
from scripts.engine_tables.clear_fit import air_of, broad_bands, scattering_at
from scripts.engine_tables.libradtran import sky_on_plane
from scripts.engine_tables.network import pooled, train
from scripts.engine_tables.runs import CLOUD_WINDOWS, FEW_LEVELS, Runs

PLANES_PER_SKY = 30


def fit_cloud_light(tables: Tables, runs: Runs) -> Tables:
    """The air masses of the cloud's light, and for any of them the best colour."""
    cloud, _, light = _overcast(tables, runs)
    total = extraterrestrial_irradiance() @ light
    features, weights = cloud.colour_features(), np.sqrt(total) / np.sqrt(total).mean()
    # A node stands for all the wavelengths that draw on it, so it is judged by their mean.
    pooling = (tables.mixing.T * extraterrestrial_irradiance()) / (
        extraterrestrial_irradiance() @ tables.mixing
    )[:, None]
    wanted, bands = pooling @ light / total, broad_bands()

    def fitted(vector: Array) -> tuple[Tables, Cloud]:
        trial = replace(tables, cloud_paths=vector.reshape(6, -1))
        under = Cloud(ClearSky(replace(cloud.clear.air, tables=trial)), cloud.transmittance)
        plain = under.without_droplet_absorption()
        plain = pooling @ tables.mixing @ (plain / (tables.energy @ plain))
        # The faint light of deep bands says little about the cloud's colour.
        squares = weights**2 * wanted / wanted.max(axis=1, keepdims=True)
        normal = np.einsum("ic,nc,jc->nij", features, squares, features)
        moments = (squares * np.log((wanted + 1e-9) / (plain + 1e-9))) @ features.T
        colour = np.linalg.solve(normal + 3e-3 * np.eye(len(features)), moments[..., None])[..., 0]
        trial = replace(trial, cloud_colour=colour)
        return trial, Cloud(ClearSky(replace(cloud.clear.air, tables=trial)), cloud.transmittance)

    def residuals(vector: Array) -> Array:
        errors = bands @ tables.mixing @ fitted(vector)[1].light() - bands @ light / total
        return np.append(errors * weights, 2e-3 * vector)

    return fitted(least_squares(residuals, np.zeros(6 * len(cloud.path_features())), ftol=1e-3).x)[
        0
    ]


def fit_cloud_tilt(tables: Tables, runs: Runs) -> Tables:
    """The network for the anisotropy of the cloud's light, overcast and broken."""
    cloud, through, light = _overcast(tables, runs)
    skies = runs.skies(_sound_cases(runs), CLOUD_WINDOWS)[1]
    random, zenith = np.random.default_rng(0), cloud.clear.air.zenith
    haze = scattering_at(runs, cloud.clear.air, np.array(CLOUD_WINDOWS)[:, None])
    inputs, targets, weights = [], [], []
    for _ in range(PLANES_PER_SKY):
        tilt = np.interp(random.random(len(zenith)), [0, 0.8, 1], [1, 90, 172])
        azimuth, cover = random.uniform(0, 180, len(zenith)), random.uniform(0.1, 1.9, len(zenith))
        plane = Surface.of(zenith, *np.radians([tilt, azimuth]))
        ratio = np.array(list(map(sky_on_plane, skies, tilt, azimuth))).T
        sunshine = 1 - np.minimum(cover, 1) * (1 - through)
        inputs.append(np.broadcast_arrays(*cloud.tilt_network_inputs(haze, sunshine, plane)))
        targets.append([np.log(ratio / plane.sky_view) / plane.half_tilt_sine])
        weights.append(
            [plane.half_tilt_sine * np.sqrt(ratio * (extraterrestrial_irradiance() @ light))]
        )
    samples = pooled(inputs, targets, weights)
    return replace(tables, cloud_network=train(*samples, hidden=(10,), steps=80))


def _sound_cases(runs: Runs) -> pd.DataFrame:
    """Under thick cloud and a very low sun, DISORT can return more light than there is."""
    table, results = runs.spectra(cases("cloud"), FEW_LEVELS)
    diffuse = results[:, 1] / np.cos(np.radians(table[["apparent_zenith"]].to_numpy()))
    return table[(diffuse.max(axis=1) < 1.4) & (diffuse.min(axis=1) > -1e-3)]


def _overcast(tables: Tables, runs: Runs) -> tuple[Cloud, Array, Array]:
    """Return the clouds, the share of the beam that they pass, and the light that they scatter."""
    table, results = runs.spectra(_sound_cases(runs), FEW_LEVELS)
    clear = ClearSky(air_of(tables, table))
    beam, diffuse = results.transpose(1, 2, 0)
    through = extraterrestrial_irradiance() @ beam / clear.dni
    light = np.maximum(diffuse - tables.mixing @ clear.sky * through, 0)
    taken = (1 - through) * (clear.dni * clear.air.cos_zenith + clear.dhi)
    return Cloud(clear, extraterrestrial_irradiance() @ light / taken), through, light
