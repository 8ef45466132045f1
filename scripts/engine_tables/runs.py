"""The libRadtran runs for each set of cases."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array
from scripts.engine_tables.cases import cases
from scripts.engine_tables.libradtran import Case, LibRadtran

FLUX_WAVELENGTHS = (285, 320, 360, 410, 470, 540, 630, 760, 950, 1250, 1700, 2400, 3900)
# Wavelengths (nm) between the absorption bands of water vapour and oxygen.
WINDOWS = (300, 320, 345, 375, 410, 450, 500, 555, 610, 675, 780, 870, 1040, 1240, 1600, 2200, 3900)
CLOUD_WINDOWS = (450, 675, 1040)
# Compared with the standard 50 levels, these levels halve the run time and change a cloudy spectrum
# by 0.04 %.
FEW_LEVELS = "atm_z_grid 0 1 2 3 4 5 6 8 10 13 17 22 30 50 120"
# Narrow ranges (nm) in the absorption bands of ozone, oxygen and water vapour.
NARROW_BANDS = ((604, 607), (760, 768), (945, 975))
BRIGHT_GROUND = 0.8
ZENITHS = (0, 20, 40, 50, 60, 65, 70, 75, 78, 80, 82, 84, 85, 86, 87, 88, 88.5, 89, 89.5, 89.9)
# AOD at 550 nm. uvspec chooses the aerosol's vertical profile from this value.
AEROSOL_DEPTHS = (0.05, 0.06, 0.07, 0.085, 0.1, 0.125, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.4, 2)
DRY_CLEAN_AIR = {
    "apparent_zenith": 0.0,
    "pressure": 101325.0,
    "precipitable_water": 0.0,
    "ozone": 0.0,
    "aod500": 0.0,
    "albedo": 0.0,
}


@dataclass(frozen=True)
class Runs:
    """Each method returns its cases, and their results stacked along the first axis."""

    model: LibRadtran
    jobs: int

    def rayleigh(self) -> Array:
        """Return the Rayleigh optical depth at standard pressure, on G173's wavelengths."""
        return -np.log(self.model.spectrum(DRY_CLEAN_AIR, "no_absorption mol", solver="twostr")[0])

    def slant_depths(self) -> tuple[pd.DataFrame, Array]:
        """Return the slant optical depths of air, a trace of water vapour, and ozone, by zenith."""

        def run(case: Case) -> Array:
            air = self.model.gas_free(case, (500, 501))[0, 0]
            dry = self.model.band(case, 720, "no_scattering mol")
            wet = self.model.band({**case, "precipitable_water": 2e-3}, 720, "no_scattering mol")
            ozone = self.model.band({**case, "ozone": 0.3}, 325, "no_scattering mol")
            return -np.log([air, wet / dry, ozone])

        return self._run_cases(pd.DataFrame(DRY_CLEAN_AIR | {"apparent_zenith": ZENITHS}), run)

    def aerosol_airmass(self) -> Array:
        """Return the aerosol's air mass, (500 and 1200 nm x `AEROSOL_DEPTHS` x `ZENITHS`)."""

        def run(case: Case) -> Array:
            clean = self.model.gas_free({**case, "aod500": 0}, (500, 1200))
            hazy = self.model.gas_free(case, (500, 1200))
            return np.log(clean[0] / np.where(hazy[0] > 1e-35, hazy[0], np.nan))

        haze = DRY_CLEAN_AIR | {"alpha": 0.0, "ssa": 0.9, "asymmetry": 0.7}
        grid = [
            haze | {"aod500": depth, "apparent_zenith": zenith}
            for depth in AEROSOL_DEPTHS
            for zenith in ZENITHS
        ]
        slant = self._run_cases(pd.DataFrame(grid), run)[1].T.reshape(2, len(AEROSOL_DEPTHS), -1)
        return slant / slant[..., :1]

    def gas(self) -> tuple[pd.DataFrame, Array]:
        """Return the direct transmittance with gas absorption only."""

        def run(case: Case) -> Array:
            return self.model.spectrum({**case, "aod500": 0}, "no_scattering mol", solver="twostr")[
                0
            ]

        return self._run_cases(pd.concat([cases("gas"), cases("horizon")], ignore_index=True), run)

    def flux(self) -> tuple[pd.DataFrame, Array]:
        """Return the direct spectra, and the diffuse spectra over black and bright ground.

        Gas absorption is turned off.
        """

        def run(case: Case) -> Array:
            black = self.model.gas_free({**case, "albedo": 0.0}, FLUX_WAVELENGTHS)
            bright = self.model.gas_free({**case, "albedo": BRIGHT_GROUND}, FLUX_WAVELENGTHS)
            return np.vstack([black, bright[1]])

        return self._run_cases(cases("flux"), run)

    def radiance(self) -> tuple[pd.DataFrame, Array]:
        """Return the sky radiance without gas absorption, at every third of 12 wavelengths.

        Consecutive cases start at different wavelengths.
        """

        def run(case: Case) -> Array:
            return self.model.radiance(case, radiance_wavelengths(case), "no_absorption mol")

        table = cases("radiance")
        return self._run_cases(table.assign(turn=table.index % 3), run)

    def narrow_bands(self) -> tuple[pd.DataFrame, Array]:
        """Return the diffuse irradiance of the full atmosphere in each of `NARROW_BANDS`."""
        return self._run_cases(
            cases("paths"),
            lambda case: np.array(
                [self.model.narrow_band(case, *ends).sum() for ends in NARROW_BANDS]
            ),
        )

    def spectra(self, table: pd.DataFrame, *options: str) -> tuple[pd.DataFrame, Array]:
        """Return the direct and diffuse spectra of the full atmosphere."""
        return self._run_cases(table, lambda case: self.model.spectrum(case, *options))

    def skies(self, table: pd.DataFrame, windows: tuple[int, ...]) -> tuple[pd.DataFrame, Array]:
        """Return the sky radiance of the full atmosphere."""
        return self._run_cases(table, lambda case: self.model.radiance(case, windows))

    def _run_cases(
        self, table: pd.DataFrame, run: Callable[[Case], Array]
    ) -> tuple[pd.DataFrame, Array]:
        with ThreadPoolExecutor(self.jobs) as pool:
            return table, np.stack(list(pool.map(run, table.to_dict("records"))))


def radiance_wavelengths(case: Case) -> tuple[int, ...]:
    """Return the four wavelengths of a case of the ``radiance`` set."""
    return (300, 350, 400, 450, 520, 600, 700, 850, 1050, 1400, 2000, 3200)[int(case["turn"]) :: 3]
