"""Fit the clear-sky tables. Each function takes the tables fitted so far and adds to them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from atmocorr._conditions.columns import BASIC_ATMOSPHERE, Array, column
from atmocorr._engines.builtin.air import Air, airmass, gas_depth, path_terms
from atmocorr._engines.builtin.clear import ClearSky
from atmocorr._engines.builtin.scattering import Scattering, Surface
from atmocorr._engines.builtin.tables import Tables
from atmocorr._spectra.reference import standard_wavelength
from scripts.engine_tables.cases import cases
from scripts.engine_tables.libradtran import sky_on_plane
from scripts.engine_tables.network import join_batches, train
from scripts.engine_tables.nodes import ENERGY, choose_nodes, fit_mixture
from scripts.engine_tables.runs import (
    AEROSOL_DEPTHS,
    BRIGHT_GROUND,
    FLUX_WAVELENGTHS,
    NARROW_BANDS,
    ZENITHS,
    Runs,
    radiance_wavelengths,
)

NODES = 144
ANCHORS = np.array([280.0, 335, 400, 490, 610, 780, 1050, 1700, 4000])
PLANES_PER_SKY = 4


def air_for_cases(tables: Tables, table: pd.DataFrame) -> Air:
    """Return the engine's `Air` for a table of cases."""
    return Air.of(
        tables, {name: column(table, name) for name in ("apparent_zenith", *BASIC_ATMOSPHERE)}
    )


def fit_airmass(tables: Tables, runs: Runs) -> Tables:
    """Fit the air mass of each layer, and the variation of the aerosol's air mass with height."""
    cosine = np.cos(np.radians(ZENITHS))
    slant, (aerosol, infrared) = runs.slant_depths()[1].T, runs.aerosol_airmass()
    # At the highest AODs, no direct irradiance is transmitted at the horizon.
    layers = [0, np.flatnonzero(np.isfinite(aerosol).all(axis=1))[-1]]
    shapes = [
        least_squares(
            lambda shape, curve=curve: np.log(airmass(cosine, shape) / curve),
            [0.3, 0.08, 0.01],
            bounds=(0, 1),
        ).x
        for curve in (*(slant / slant[:, :1]), *aerosol[layers])
    ]
    # At 88 degrees the layers' air masses differ clearly, and the irradiance still matters.
    aerosol, infrared = aerosol[:, ZENITHS.index(88)], infrared[:, ZENITHS.index(88)]
    high, low = aerosol[layers]
    growth = np.median(np.log(infrared / aerosol)) / np.log(1200 / 500)
    return replace(
        tables,
        airmass=np.array(shapes),
        low_aerosol=np.array([AEROSOL_DEPTHS, (aerosol - high) / (low - high)]),
        settling=np.array(growth / (1 - high / low)),
    )


def fit_gases(tables: Tables, runs: Runs) -> Tables:
    """Choose the node wavelengths and fit their gas absorption, for direct and diffuse spectra."""
    wavelength, rayleigh = standard_wavelength(), runs.rayleigh()
    table, gases = runs.gas()
    air = air_for_cases(tables, table)
    light = Scattering(air, rayleigh[:, None] * air.pressure, air.aerosol_depth(wavelength))
    clean = replace(light, aerosol=0 * light.aerosol)
    sky = light.estimates()[0]
    gas_free = np.hstack([light.beam, clean.beam, sky + light.beam * air.cos_zenith]).T
    gases, terms = np.tile(gases, (3, 1)), np.tile(path_terms(air, air.gas_masses).T, (3, 1))
    gas_free /= np.sqrt((gas_free * gases) @ ENERGY + 20)[:, None]
    nodes = choose_nodes(gas_free * gases, NODES)
    mixing, absorption = fit_mixture(nodes, gas_free * gases, gas_free, terms)
    spline = CubicSpline(np.log(ANCHORS), np.eye(len(ANCHORS)))
    return replace(
        tables,
        nodes=wavelength[nodes],
        mixing=mixing,
        absorption=absorption,
        anchors=ANCHORS,
        spline=spline(np.log(wavelength[nodes])),
        node_rayleigh=rayleigh[nodes, None],
        anchor_rayleigh=_rayleigh_at(runs, ANCHORS)[:, None],
    )


def fit_fluxes(tables: Tables, runs: Runs) -> Tables:
    """Train the network for the diffuse irradiance over black ground and for the sky albedo."""
    table, results = runs.flux()
    air = air_for_cases(tables, table)
    light = scattering_at(runs, air, np.array(FLUX_WAVELENGTHS)[:, None])
    beam, sky, over_bright = results.transpose(1, 2, 0)
    beam = beam * air.cos_zenith
    sky_albedo = (over_bright - sky) / (beam + over_bright) / BRIGHT_GROUND
    targets = np.log(np.maximum([sky, sky_albedo], 1e-12) / light.estimates())
    # An error is weighted by its fraction of the irradiance, and by the irradiance itself.
    importance = ((beam + sky) * (1 + air.cos_zenith * air.mass) / 2) ** 0.3 * _wavelength_weights(
        FLUX_WAVELENGTHS
    )
    weights = importance * np.array([0.1 + np.sqrt(sky / (beam + sky)), 0.03 + sky_albedo / 2])
    # With the sun on the horizon, DISORT sometimes returns more energy than enters the atmosphere.
    weights *= (sky > 0) & (sky < light.removed_from_beam) & (sky_albedo > 0) & (sky_albedo < 1)
    inputs = np.stack(np.broadcast_arrays(*light.state))
    samples = join_batches([inputs], [targets], [weights])
    return replace(tables, flux_network=train(*samples, hidden=(20, 20), steps=250))


def fit_tilt(tables: Tables, runs: Runs) -> Tables:
    """Train the network for the sky's anisotropy. Each sky is used with several planes."""
    table, skies = runs.radiance()
    air = air_for_cases(tables, table)
    wavelength = np.array([radiance_wavelengths(case) for case in table.to_dict("records")]).T
    light = scattering_at(runs, air, wavelength)
    sky = np.exp(light.fluxes[0])
    random = np.random.default_rng(0)
    inputs, targets, weights = [], [], []
    for turn in range(PLANES_PER_SKY):
        tilt, azimuth = random.permutation(table[["surface_tilt", "relative_azimuth"]].to_numpy()).T
        if turn == 0:  # Every second case uses the plane of a two-axis tracker.
            tilt[::2], azimuth[::2] = table["apparent_zenith"].to_numpy()[::2], 0
        tilt = np.clip(tilt, 0.5, 172)
        plane = Surface.of(air.zenith, *np.radians([tilt, azimuth]))
        ratio = np.array(list(map(sky_on_plane, skies, tilt, azimuth))).T
        beam_and_ground = light.beam * np.maximum(plane.cos_incidence, 0)
        beam_and_ground += (light.beam * air.cos_zenith + sky) * air.albedo * plane.ground_view
        share = sky * ratio / (sky * ratio + beam_and_ground)
        inputs.append(np.broadcast_arrays(*light.tilt_network_inputs(air.albedo, plane)))
        targets.append([np.log(ratio / plane.sky_view) / plane.half_tilt_sine])
        importance = (sky * ratio + beam_and_ground + 1e-4) ** 0.2 * _wavelength_weights(wavelength)
        weights.append([plane.half_tilt_sine * importance * (0.1 + share**0.7)])
    samples = join_batches(inputs, targets, weights)
    return replace(tables, tilt_network=train(*samples, hidden=(28, 24), steps=250))


def fit_sky_paths(tables: Tables, runs: Runs) -> Tables:
    """Fit the gas air masses of diffuse irradiance, from full spectra and from narrow bands."""
    wavelength, bands = standard_wavelength(), broad_bands()
    table, results = runs.spectra(cases("clear"))
    full_spectrum_errors = _sky_errors(
        ClearSky(air_for_cases(tables, table)), bands, bands @ results[:, 1].T
    )

    table, results = runs.narrow_bands()
    within = np.array(
        [(first <= wavelength) & (wavelength <= last) for first, last in NARROW_BANDS]
    )
    # Each narrow band represents about this many W/m2 of its gas's absorption bands.
    band_weights = np.array([[100.0], [15.0], [30.0]]) / within.sum(axis=1, keepdims=True)
    narrow_band_errors = _sky_errors(
        ClearSky(air_for_cases(tables, table)), band_weights * within, band_weights * results.T
    )

    def residuals(vector: Array) -> Array:
        paths = vector.reshape(3, -1)
        return np.concatenate(
            [full_spectrum_errors(paths), narrow_band_errors(paths), 5e-4 * vector]
        )

    start = np.zeros(3 * len(ClearSky(air_for_cases(tables, table)).path_features()))
    vector = least_squares(residuals, start, loss="soft_l1", f_scale=0.003, ftol=1e-4).x
    return replace(tables, sky_paths=vector.reshape(3, -1))


def _sky_errors(clear: ClearSky, bands: Array, expected: Array) -> Callable[[Array], Array]:
    """Return a function that maps ``sky_paths`` to weighted errors of diffuse band irradiance."""
    air, features, gas_free = clear.air, clear.path_features(), clear.gas_free_sky()
    sky = air.tables.energy @ (gas_free * np.exp(-gas_depth(air, air.gas_masses)))
    scale = np.sqrt((clear.dni * air.cos_zenith + sky + 5) * (sky + 10))
    bands = bands @ air.tables.mixing

    def errors(paths: Array) -> Array:
        light = gas_free * np.exp(-gas_depth(air, air.gas_masses * np.exp(paths @ features)))
        return np.ravel((bands @ light - expected) / scale)

    return errors


def broad_bands() -> Array:
    """Return the matrix that turns transmittances into W/m2 in bands 4 % wide."""
    wavelength = standard_wavelength()
    band = (np.log(wavelength / wavelength[0]) / 0.04).astype(int)
    return (np.arange(band[-1] + 1)[:, None] == band) * ENERGY


def scattering_at(runs: Runs, air: Air, wavelength: Array) -> Scattering:
    """Return the cases' scattering. ``wavelength`` has shape (wavelengths, 1 or cases)."""
    aerosol = air.aod500 * (wavelength / 500) ** -air.spectral_shape[0]
    return Scattering(air, _rayleigh_at(runs, wavelength) * air.pressure, aerosol)


def _rayleigh_at(runs: Runs, wavelength: Array) -> Array:
    return np.exp(np.interp(wavelength, standard_wavelength(), np.log(runs.rayleigh())))


def _wavelength_weights(wavelength: Array) -> Array:
    """Return weights that are lower at the ends of the spectrum, which contain little energy."""
    wavelength = np.reshape(wavelength, (len(wavelength), -1))
    return np.interp(wavelength, [280, 380, 1100, 4000], [0.3, 1, 1, 0.3])
