"""Fit and print `CloudAlbedoFit`, and write a test table of clouds over coloured grounds.

    python -m scripts.engine_tables.over_grounds PREFIX CACHE [FOLDER OF EQE TABLES]

The 110 runs take about five minutes on one core.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from atmocorr._conditions.columns import Array
from atmocorr._conditions.planes import Plane
from atmocorr._engines.builtin import Builtin
from atmocorr._engines.builtin.tables import (
    CloudAlbedoFit,
    extraterrestrial_irradiance,
    shipped_tables,
)
from atmocorr._spectra.grounds import assign_grounds, ground_by_name
from scripts.engine_tables.cases import cases
from scripts.engine_tables.held_out import EDGES, G173, WAVELENGTH, responses, with_spectral_factors
from scripts.engine_tables.libradtran import LibRadtran
from scripts.engine_tables.runs import BRIGHT_GROUND, FEW_LEVELS

OUTPUT = Path(__file__).parents[2] / "tests" / "engines" / "libradtran" / "grounds.csv"
GROUNDS = ("snow", "land", "grass", "snow", "soil", "sand")
DEPTHS = (2.0, 6.0, 15.0, 40.0, 10.0)


def fit_cloud_albedo(model: LibRadtran) -> CloudAlbedoFit:
    """Fit the cloud albedo to the spectral factors of ideal cells.

    Runs over two grey grounds are enough to calculate the spectrum over any ground.
    """
    table = cases("cloud").iloc[:40]
    (beam, black), (_, bright) = (
        np.stack(
            [
                model.spectrum({**case, "albedo": albedo}, FEW_LEVELS)
                for case in table.to_dict("records")
            ],
            axis=1,
        )
        for albedo in (0.0, BRIGHT_GROUND)
    )
    horizontal_beam = beam * np.cos(np.radians(table[["apparent_zenith"]].to_numpy()))
    black, bright = black + horizontal_beam, bright + horizontal_beam
    sky_albedo = np.clip((bright - black) / np.maximum(bright, 1e-12) / BRIGHT_GROUND, 0, 1)
    grounds = [ground_by_name(name) for name in ("snow", "land", "grass", "soil")]
    light = np.vstack([black / (1 - ground.reflectance * sky_albedo) for ground in grounds])
    table = table.drop(columns="albedo").assign(dni=beam @ extraterrestrial_irradiance())
    table = pd.concat([assign_grounds(table, ground) for ground in grounds]).assign(
        ghi=light @ extraterrestrial_irradiance()
    )
    cells = [((a <= WAVELENGTH) & (b > WAVELENGTH)) * WAVELENGTH for a, b in EDGES]
    curves = np.column_stack([np.ones_like(WAVELENGTH), *cells])
    truth = light * extraterrestrial_irradiance() @ curves
    # The infrared-only cell has three times the error of the others, so it gets a lower weight.
    weights = np.outer(np.sqrt(truth[:, 0] / truth[:, 0].mean()), [100, 100, 30, 100, 100])

    def fitted(values: Array) -> CloudAlbedoFit:
        v = values.tolist()
        return CloudAlbedoFit(tuple(v[:5]), tuple(v[5:7]), tuple(v[7:9]), *v[9:])

    start = np.array([1, 0, 0.5, 0, 0, 0.05, 0.55, 0.5, 1.5, 1.5, 0.03])

    def errors(values: Array) -> Array:
        engine = Builtin(replace(shipped_tables(), cloud_albedo=fitted(values)))
        ratios = engine.integrate(table, Plane.HORIZONTAL, curves) / truth
        misfit = (ratios[:, 1:] / ratios[:, :1] - 1) * weights
        return np.concatenate([misfit.ravel(), 2 * (values - start)])

    scale = np.maximum(np.abs(start), 0.3)
    solution = least_squares(
        errors,
        start + 0.1,
        bounds=([-np.inf] * 5 + [0] * 6, np.inf),
        diff_step=3e-3,
        loss="soft_l1",
        x_scale=scale,
    )
    return fitted(solution.x.round(3))


def write_held_out(model: LibRadtran, devices: Path | None = None) -> None:
    table = cases("cloud_test").query("apparent_zenith < 70").iloc[:30]
    table = table.drop(columns=["surface_tilt", "relative_azimuth", "cloud_fraction"])
    table = table.assign(ground=np.resize(GROUNDS, 30), cloud_depth=np.resize(DEPTHS, 30))
    grounds = np.array([ground_by_name(name).reflectance for name in table["ground"]])
    light = [
        model.spectrum(case, FEW_LEVELS, ground=ground)
        for case, ground in zip(table.to_dict("records"), grounds, strict=True)
    ]
    dni, dhi = np.transpose(light, (1, 0, 2)) * G173["extraterrestrial"].to_numpy()
    ghi = dni * np.cos(np.radians(table[["apparent_zenith"]].to_numpy())) + dhi
    # This is the albedo that an albedometer would measure under that cloud.
    albedo = np.trapezoid(ghi * grounds, WAVELENGTH) / np.trapezoid(ghi, WAVELENGTH)
    eqes = responses(devices)
    spectra = {"dni": dni, "dhi": dhi, "ghi": ghi}
    with_spectral_factors(table.assign(albedo=albedo.round(4)), spectra, eqes, ("ghi",)).to_csv(
        OUTPUT, index=False
    )


if __name__ == "__main__":
    installed = LibRadtran(*map(Path, sys.argv[1:3]))
    print(fit_cloud_albedo(installed))
    write_held_out(installed, *map(Path, sys.argv[3:]))
