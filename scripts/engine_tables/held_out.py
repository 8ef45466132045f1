"""Write the test tables: libRadtran's irradiance and spectral factors for held-out cases.

The engine is not used here. ``sf_ghi_680-890`` is the SF of an ideal cell between two wavelengths
in nm. The other devices are the EQE tables in a folder, and have the names of their files.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.columns import Array
from scripts.engine_tables.cases import cases
from scripts.engine_tables.libradtran import sky_on_plane
from scripts.engine_tables.runs import FEW_LEVELS, WINDOWS, Runs

EDGES = ((300, 680), (680, 890), (890, 1800), (300, 820), (300, 1120))
G173 = pvlib.spectrum.get_reference_spectra()
WAVELENGTH = G173.index.to_numpy()


def responses(devices: Path | None) -> dict[str, list[Array]]:
    """Return the EQE of each subcell, for the ideal cells and a folder's devices."""
    eqes = {f"{a}-{b}": [(a <= WAVELENGTH) & (b > WAVELENGTH)] for a, b in EDGES}
    for path in sorted(devices.glob("*.csv")) if devices else ():
        eqe = pd.read_csv(path, index_col=0)
        eqes[path.stem] = [np.interp(WAVELENGTH, eqe.index, eqe[name], 0, 0) for name in eqe]
    return eqes


def write_held_out(runs: Runs, folder: Path, devices: Path | None) -> None:
    """Write ``clear.csv`` and ``cloudy.csv``."""
    eqes = responses(devices)
    folder.mkdir(exist_ok=True)

    table = cases("clear_test")
    with_spectral_factors(table, _spectra(runs, table, WINDOWS), eqes).to_csv(
        folder / "clear.csv", index=False
    )

    table = cases("cloud_test")
    overcast, broken = table[: len(table) // 2].assign(cloud_fraction=1.0), table[len(table) // 2 :]
    # A broken sky, averaged over time, is overcast for its cloud fraction and clear for the rest.
    shaded, clear = (
        _spectra(runs, sky, WINDOWS[2::3], FEW_LEVELS)
        for sky in (broken, broken.assign(cloud_depth=0.0))
    )
    cover = broken[["cloud_fraction"]].to_numpy()
    spectra = {
        name: np.vstack([spectrum, cover * shaded[name] + (1 - cover) * clear[name]])
        for name, spectrum in _spectra(runs, overcast, WINDOWS[2::3]).items()
    }
    cloudy = with_spectral_factors(
        pd.concat([overcast, broken]), spectra, eqes, ("ghi", "poa_global")
    )
    cloudy[cloudy["ghi"] > 50].to_csv(folder / "cloudy.csv", index=False)


def _spectra(
    runs: Runs, table: pd.DataFrame, windows: tuple[int, ...], *options: str
) -> dict[str, Array]:
    sun = G173["extraterrestrial"].to_numpy()
    dni, dhi = runs.spectra(table, *options)[1].transpose(1, 0, 2) * sun
    skies = runs.skies(table, windows)[1]
    ratios = map(sky_on_plane, skies, table["surface_tilt"], table["relative_azimuth"])
    # Ozone can leave the first window without any light.
    sky = [np.interp(WAVELENGTH, np.array(windows)[r > 0], r[r > 0]) for r in ratios]
    zenith, tilt, azimuth, albedo = (
        table[[name]].to_numpy()
        for name in ("apparent_zenith", "surface_tilt", "relative_azimuth", "albedo")
    )
    ghi = dni * np.cos(np.radians(zenith)) + dhi
    incidence = np.maximum(pvlib.irradiance.aoi_projection(tilt, azimuth, zenith, 0), 0)
    ground = ghi * albedo * (1 - np.cos(np.radians(tilt))) / 2
    return {"dni": dni, "dhi": dhi, "ghi": ghi, "poa_global": dni * incidence + dhi * sky + ground}


def with_spectral_factors(
    table: pd.DataFrame,
    spectra: dict[str, Array],
    eqes: dict[str, list[Array]],
    components: tuple[str, ...] = ("dni", "ghi", "poa_global"),
) -> pd.DataFrame:
    def current_per_watt(spectrum: Array, subcells: list[Array]) -> Array:
        currents = [np.trapezoid(spectrum * eqe * WAVELENGTH, WAVELENGTH) for eqe in subcells]
        return np.min(currents, axis=0) / np.trapezoid(spectrum, WAVELENGTH)

    results = {
        name: np.trapezoid(spectrum, WAVELENGTH).round(3) for name, spectrum in spectra.items()
    }
    for name in components:
        reference = G173["direct" if name == "dni" else "global"].to_numpy()
        for device, subcells in eqes.items():
            sf = current_per_watt(spectra[name], subcells) / current_per_watt(reference, subcells)
            results[f"sf_{name}_{device}"] = sf.round(5)
    return table.assign(**results)
