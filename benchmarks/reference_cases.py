"""Compare the engines with reference cases, SMARTS and published gains (docs/validation.md).

SMARTS is included when SMARTS_PATH names an installation.
"""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from atmocorr._conditions.aerosol import basis
from atmocorr._conditions.columns import AEROSOL_DETAIL, pressure_at
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._engines import load_engine
from atmocorr._engines.protocol import Engine
from atmocorr._io.ground import read_ground
from atmocorr._models.simulated import irradiance
from atmocorr._spectra.grounds import assign_grounds
from benchmarks.engine_accuracy import (
    PLANES,
    available_engines,
    clear_skies,
    clouds_over_grounds,
    cloudy_skies,
    factors,
    format_row,
    reference_atmosphere,
    split_engine_results,
)
from benchmarks.measuring import Figure, reference_data

# Annual gains (%) from one SMARTS spectrum per time step. The triple junction receives DNI, and
# the other three cells receive GHI.
SMARTS_DEVICES = ("triple_junction", "silicon", "cdte", "perovskite")
SMARTS_GAINS = {
    "v3_allpoints_Sao_Paulo_2017.lev20": (-5.62, -0.44, 1.73, 2.4),
    "v3_allpoints_Cachoeira_Paulista_2019.lev15": (-4.08, -0.2, 2.42, 3.18),
    "v3_web_daily_Beijing-CAMS.csv": (-14.97, -0.91, -0.42, -0.32),
    "v3_web_daily_CalTech.csv": (-6.28, -0.81, 0.38, 0.83),
}

FILES_WITH_AOD1640 = (
    "v3_allpoints_Itajuba_2015.lev20",
    "v3_web_daily_CalTech.csv",
    "v3_daily_Rio_Branco_2000-2024.lev15",
    "v3_web_daily_Beijing-CAMS.csv",
)

# Rodrigo et al. 2017, Tables 4 and 5: latitude, elevation, AOD500, precipitable water and the gains
# (%). The gain for silicon is
# the middle of the published range. The elevations are those of the AERONET stations.
FLAT = ("mono-si", "a-si", "cdte", "cigs")
LENSES = ("gainp-gainas-ge-pmma", "gainp-gainas-ge-sog", "metamorphic-pmma", "metamorphic-sog")
PUBLISHED = {
    "Solar Village": (24.90, 764, 0.35, 1.23, (-1.3, 0.5, -1.0, -1.2, -6.6, -5.1, -5.2, -3.9)),
    "Alta Floresta": (-9.87, 277, 0.31, 3.92, (-0.5, 5.2, 2.4, -0.9, -4.8, -3.9, -5.2, -4.4)),
    "Frenchman Flat": (36.80, 940, 0.07, 0.89, (-1.3, 0.5, -1.1, -1.2, -7.0, -5.7, -5.6, -4.3)),
    "Granada": (37.15, 680, 0.15, 1.27, (-1.0, 1.2, -0.3, -0.9, -7.3, -5.8, -6.0, -4.5)),
    "Beijing": (39.97, 92, 0.74, 1.28, (-1.25, -7.8, -4.5, -0.9, -30.6, -28.7, -28.6, -26.5)),
}


def figures() -> Iterator[Figure]:
    engines = available_engines()
    folder = reference_data() / "reference"
    devices = {path.stem: atmocorr.load_device(path) for path in sorted(folder.glob("devices/*"))}
    with warnings.catch_warnings(action="ignore"):
        reference = pd.read_csv(folder / "disort_cases.csv")
        yield from clear_skies("Reference set", reference, engines, devices, has_target=True)
        yield from real_aerosols(devices)
        yield from cloudy_skies(engines[0], devices, 1.0)
        yield from clouds_over_grounds(engines[0], devices, 1.0)
        yield from gains_in_rows()
        yield from bifacial_gains()
        yield from reference_atmosphere(engines[0], devices)
        yield from annual_gains(devices)
        yield from curvature(devices)
        yield from published_sites(engines)


def gains_in_rows() -> Iterator[Figure]:
    """Yield the gains of a single module and of rows, for the table in docs/bifacial.md."""
    mountings: dict[str, dict[str, Any]] = {
        "A single module": {},
        "Rows": {"gcr": 0.35},
        "Rows at a bifaciality of 0.001": {"gcr": 0.35, "bifaciality": 0.001},
    }
    for name, options in mountings.items():
        results = atmocorr.predict_sites(
            reference_data() / "measured/weather/nsrdb_psm4_2023.csv",
            ["mono-si", "cdte", "a-si"],
            plane="single-axis:max_angle=60,gcr=0.35",
            **options,
        )
        gains = format_row(results.summary()["annual_gain_percent"], "+.2f")
        energy = results[0].monthly["energy"].sum()
        yield Figure(f"{name}: mono-si, cdte and a-si / kWh/m2", f"{gains} / {energy:.1f}")


def bifacial_gains() -> Iterator[Figure]:
    """Yield the bifacial gains for the table in docs/bifacial.md."""
    grounds = pd.read_csv(reference_data() / "reference/grounds.csv", index_col=0).assign(grey=0.2)
    for ground in ("grey", "grass", "soil", "sand", "snow"):
        for device in ("mono-si", "cdte"):
            result = atmocorr.predict(
                reference_data() / "measured/weather/nsrdb_psm4_2023.csv",
                device,
                plane="single-axis:max_angle=60,gcr=0.35",
                bifaciality=0.8,
                ground=grounds[ground],
            ).to_dict()
            front, rear, share = result["bifacial"].values()
            gains = format_row([front, rear, result["annual"]["gain_percent"]], "+.2f")
            name = f"Bifacial {device} over {ground}: front, rear and module gains / rear share"
            yield Figure(name, f"{gains} / {share:.1f}")


def annual_gains(devices: dict[str, Device]) -> Iterator[Figure]:
    for file, expected in SMARTS_GAINS.items():
        gains = [
            atmocorr.predict(
                reference_data() / "aeronet" / file,
                devices[name],
                plane="direct" if name == "triple_junction" else "horizontal",
                aerosol="angstrom",
                ground="grey",
                sun="g173",
            ).annual["gain_percent"]
            for name in SMARTS_DEVICES
        ]
        yield Figure(
            f"Annual gain in %, {file} ({', '.join(SMARTS_DEVICES)})",
            format_row(gains, "+.2f"),
            f"smarts: {format_row(expected, '+.2f')}",
            "within 0.7",
            np.abs(np.subtract(gains, expected)).max() <= 0.7,
        )


def real_aerosols(devices: dict[str, Device]) -> Iterator[Figure]:
    """Yield the errors for Mie aerosols over coloured grounds.

    The errors are calculated with and without the aerosol's wavelength-dependent properties.
    """
    folder = reference_data() / "reference"
    cases = pd.read_csv(folder / "realistic_cases.csv").sort_values("surface")
    grounds = pd.read_csv(folder / "grounds.csv", index_col=0)

    def worst_rms_errors(table: pd.DataFrame, plane: str) -> tuple[float, float]:
        result = [
            factors(load_engine(), assign_grounds(rows, read_ground(grounds[name])), cells, plane)
            for name, rows in table.drop(columns=["dni", "dhi", "ghi"]).groupby("surface")
        ]
        errors = 100 * (np.hstack(result).T - cases[[f"sf_{plane}_{name}" for name in devices]])
        weighted = np.average(errors**2, axis=0, weights=cases[PLANES[plane][0]])
        return np.sqrt(weighted.max()), np.sqrt((errors**2).mean().max())

    cells = list(devices.values())
    for plane, max_rms in {"direct": 0.35, "horizontal": 0.5}.items():
        ours, without = (
            worst_rms_errors(cases, plane),
            worst_rms_errors(cases.drop(columns=[*AEROSOL_DETAIL]), plane),
        )
        name = f"Real aerosols, {plane}: worst device's RMS error in pp, weighted / unweighted"
        peer = f"without aerosol data by wavelength: {without[0]:.2f} / {without[1]:.2f}"
        yield Figure(name, f"{ours[0]:.2f} / {ours[1]:.2f}", peer, f"{max_rms}", ours[0] <= max_rms)


def curvature(devices: dict[str, Device]) -> Iterator[Figure]:
    """Yield the effect of the AOD curvature on a gain, and the error of AOD at 1640 nm."""
    folder = reference_data() / "aeronet"
    path, cell = folder / "v3_allpoints_Sao_Paulo_2017.lev20", devices["triple_junction"]
    gains = [
        atmocorr.predict(path, cell, plane="direct", aerosol=law).annual["gain_percent"]
        for law in ("spectral", "angstrom")
    ]
    name = "Annual gain in % of the triple junction at Sao Paulo, with curvature"
    yield Figure(name, f"{gains[0]:+.2f}", f"without: {gains[1]:+.2f}")

    channels = (340, 380, 440, 500, 675, 870, 1020, 1640)
    law = np.vstack([np.ones(len(channels)), basis(channels)]).T
    for file in FILES_WITH_AOD1640:
        lines = (folder / file).read_text().splitlines()
        header = next(n for n, line in enumerate(lines) if "AOD_1640nm" in line)
        table = pd.read_csv(io.StringIO("\n".join(lines[header:])), index_col=False)
        depths = table[[f"AOD_{channel}nm" for channel in channels]].dropna().to_numpy()
        depths = depths[(depths > 0.003).all(axis=1)].T
        error = np.exp(law[-1] @ np.linalg.lstsq(law[:-1], np.log(depths[:-1]))[0]) - depths[-1]
        yield Figure(
            f"AOD at 1640 nm from the channels up to 1020 nm, {file}: mean / RMS error",
            f"{error.mean():+.3f} / {np.sqrt(np.mean(error**2)):.3f}",
            f"measured mean: {depths[-1].mean():.3f}",
        )


def published_sites(engines: list[Engine]) -> Iterator[Figure]:
    """Yield clear-sky annual gains for the mean atmosphere of each published site.

    The mornings of six days between the solstices represent the year.
    """
    planes = {"tilted": FLAT, "direct": LENSES}
    devices = {plane: list(map(atmocorr.load_device, names)) for plane, names in planes.items()}
    declination, hour_angle = np.radians(
        np.meshgrid(23.44 * np.cos(np.radians(np.arange(15, 180, 30))), np.arange(-7.5, -120, -15))
    ).reshape(2, -1)
    for site, (latitude, elevation, aod500, water, published) in PUBLISHED.items():
        sun = np.radians(latitude), hour_angle, declination
        zenith = pvlib.solarposition.solar_zenith_analytical(*sun)
        azimuth = np.degrees(pvlib.solarposition.solar_azimuth_analytical(*sun, zenith))
        table = pd.DataFrame(
            {
                "apparent_zenith": np.degrees(zenith),
                "aod500": aod500,
                "precipitable_water": water,
                "pressure": pressure_at(elevation),
                "surface_tilt": abs(latitude),
                "relative_azimuth": azimuth - (180 if latitude > 0 else 0),
            }
        ).query("apparent_zenith < 89")
        weights = {plane: irradiance(engines[0], table, Plane(plane)) for plane in planes}
        texts = []
        for engine in engines:
            sf = [
                np.ma.average(np.ma.masked_invalid(sf_by_row), weights=weights[plane])
                for plane in planes
                for sf_by_row in factors(engine, table, devices[plane], plane)
            ]
            texts.append(format_row(100 * (np.array(sf) - 1), "+.1f"))
        ours, peers = split_engine_results(engines, texts)
        name = f"Annual gain in %, {site} ({', '.join(FLAT + LENSES)})"
        yield Figure(name, ours, f"{peers}; published: {format_row(published, '+.1f')}")
