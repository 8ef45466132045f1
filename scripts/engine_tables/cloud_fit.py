"""Fit the cloud tables. The engine supplies the clear sky that matches each overcast case."""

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
from scripts.engine_tables.clear_fit import air_for_cases, broad_bands, scattering_at
from scripts.engine_tables.libradtran import sky_on_plane
from scripts.engine_tables.network import join_batches, train
from scripts.engine_tables.runs import CLOUD_WINDOWS, FEW_LEVELS, Runs

PLANES_PER_SKY = 30


def fit_cloud_light(tables: Tables, runs: Runs) -> Tables:
    """Fit the gas air masses of cloud-scattered irradiance, and its best spectral shape."""
    cloud, _, light = _overcast(tables, runs)
    total = extraterrestrial_irradiance() @ light
    features, weights = cloud.colour_features(), np.sqrt(total) / np.sqrt(total).mean()
    # A node represents all the wavelengths that use it, so it is fitted to their mean.
    pooling = (tables.mixing.T * extraterrestrial_irradiance()) / (
        extraterrestrial_irradiance() @ tables.mixing
    )[:, None]
    target_shape, bands = pooling @ light / total, broad_bands()

    def fitted(vector: Array) -> tuple[Tables, Cloud]:
        trial = replace(tables, cloud_paths=vector.reshape(6, -1))
        trial_cloud = Cloud(ClearSky(replace(cloud.clear.air, tables=trial)), cloud.transmittance)
        base_shape = trial_cloud.without_droplet_absorption()
        base_shape = pooling @ tables.mixing @ (base_shape / (tables.energy @ base_shape))
        # Strong absorption bands get a low weight, because they say little about the spectral
        # shape.
        squares = weights**2 * target_shape / target_shape.max(axis=1, keepdims=True)
        normal = np.einsum("ic,nc,jc->nij", features, squares, features)
        moments = (squares * np.log((target_shape + 1e-9) / (base_shape + 1e-9))) @ features.T
        colour = np.linalg.solve(normal + 3e-3 * np.eye(len(features)), moments[..., None])[..., 0]
        trial = replace(trial, cloud_colour=colour)
        return trial, Cloud(ClearSky(replace(cloud.clear.air, tables=trial)), cloud.transmittance)

    def residuals(vector: Array) -> Array:
        shape = fitted(vector)[1].spectral_shape()
        errors = bands @ tables.mixing @ shape / (tables.energy @ shape) - bands @ light / total
        return np.append(errors * weights, 2e-3 * vector)

    return fitted(least_squares(residuals, np.zeros(6 * len(cloud.path_features())), ftol=1e-3).x)[
        0
    ]


def fit_cloud_tilt(tables: Tables, runs: Runs) -> Tables:
    """Train the network for the anisotropy of overcast and partly cloudy skies."""
    cloud, direct_transmittance, light = _overcast(tables, runs)
    skies = runs.skies(_valid_cases(runs), CLOUD_WINDOWS)[1]
    random, zenith = np.random.default_rng(0), cloud.clear.air.zenith
    haze = scattering_at(runs, cloud.clear.air, np.array(CLOUD_WINDOWS)[:, None])
    inputs, targets, weights = [], [], []
    for _ in range(PLANES_PER_SKY):
        tilt = np.interp(random.random(len(zenith)), [0, 0.8, 1], [1, 90, 172])
        azimuth, cover = random.uniform(0, 180, len(zenith)), random.uniform(0.1, 1.9, len(zenith))
        plane = Surface.of(zenith, *np.radians([tilt, azimuth]))
        ratio = np.array(list(map(sky_on_plane, skies, tilt, azimuth))).T
        sunshine = 1 - np.minimum(cover, 1) * (1 - direct_transmittance)
        inputs.append(np.broadcast_arrays(*cloud.tilt_network_inputs(haze, sunshine, plane)))
        targets.append([np.log(ratio / plane.sky_view) / plane.half_tilt_sine])
        weights.append(
            [plane.half_tilt_sine * np.sqrt(ratio * (extraterrestrial_irradiance() @ light))]
        )
    samples = join_batches(inputs, targets, weights)
    return replace(tables, cloud_network=train(*samples, hidden=(10,), steps=80))


def _valid_cases(runs: Runs) -> pd.DataFrame:
    """Return the cloud cases for which DISORT's result is physically possible.

    Under thick cloud and a very low sun, DISORT can return more energy than enters the atmosphere.
    """
    table, results = runs.spectra(cases("cloud"), FEW_LEVELS)
    diffuse = results[:, 1] / np.cos(np.radians(table[["apparent_zenith"]].to_numpy()))
    return table[(diffuse.max(axis=1) < 1.4) & (diffuse.min(axis=1) > -1e-3)]


def _overcast(tables: Tables, runs: Runs) -> tuple[Cloud, Array, Array]:
    """Return the clouds, their direct transmittance, and the spectra that they scatter."""
    table, results = runs.spectra(_valid_cases(runs), FEW_LEVELS)
    clear = ClearSky(air_for_cases(tables, table))
    beam, diffuse = results.transpose(1, 2, 0)
    direct_transmittance = extraterrestrial_irradiance() @ beam / clear.dni
    light = np.maximum(diffuse - tables.mixing @ clear.sky * direct_transmittance, 0)
    intercepted = (1 - direct_transmittance) * (clear.dni * clear.air.cos_zenith + clear.dhi)
    return (
        Cloud(clear, extraterrestrial_irradiance() @ light / intercepted),
        direct_transmittance,
        light,
    )
