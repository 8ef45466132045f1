"""Run libRadtran's uvspec, with a disk cache. Results are per unit extraterrestrial irradiance."""

import hashlib
import io
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import trapezoid_weights

Case = Mapping[str, float]

# Directions in the sky: cosines of the zenith angle, and azimuths from the sun's in degrees.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_COSINES = (1 - _NODES) / 2
_AZIMUTHS = np.linspace(0.0, 180.0, 31)
_SOLID_ANGLES = np.outer(_WEIGHTS, trapezoid_weights(_AZIMUTHS))


@dataclass(frozen=True)
class LibRadtran:
    """A libRadtran installation, and the folder that caches its results."""

    prefix: Path
    cache: Path

    def spectrum(
        self, case: Case, *options: str, solver: str = "disort", ground: Array | None = None
    ) -> Array:
        """Return the direct normal and diffuse horizontal spectra on G173's wavelengths.

        ``ground``, a reflectance on those wavelengths, replaces the case's albedo.
        """
        lines = ["mol_abs_param reptran coarse", f"rte_solver {solver}", *options]
        return self._fluxes(case, standard_wavelength(), lines, ground)

    def band(self, case: Case, wavelength: float, *options: str) -> float:
        """Return the beam's transmittance in the band of gas absorption around a wavelength."""
        lines = ["mol_abs_param reptran coarse", "rte_solver twostr", *options]
        return self._fluxes(case, [wavelength, wavelength + 1], lines)[0, 0]

    def narrow_band(self, case: Case, first: int, last: int) -> Array:
        """Return the diffuse horizontal irradiance at each nm from ``first`` to ``last``."""
        lines = ["mol_abs_param reptran coarse", "rte_solver disort"]
        return self._fluxes(case, range(first, last + 1), lines)[1]

    def gas_free(self, case: Case, wavelength: Sequence[float]) -> Array:
        """Return the direct normal and diffuse horizontal spectra without gas absorption."""
        return self._fluxes(case, wavelength, [*_MONOCHROMATIC, "no_absorption mol"])

    def radiance(self, case: Case, wavelength: Sequence[float], *options: str) -> Array:
        """Return the sky's radiance, (wavelengths x zenith angles x azimuths)."""
        lines = [
            *_MONOCHROMATIC,
            "number_of_streams 16",
            "umu " + " ".join(f"{-cosine:.6f}" for cosine in _COSINES),
            "phi " + " ".join(f"{azimuth:g}" for azimuth in _AZIMUTHS),
            "output_user uu",
            *options,
        ]
        return self._run(case, wavelength, lines).reshape(-1, *_SOLID_ANGLES.shape)

    def _fluxes(
        self, case: Case, wavelength: Sequence[float], lines: list[str], ground: Array | None = None
    ) -> Array:
        lines = [*lines, "output_user edir edn"]
        if "rte_solver twostr" not in lines:
            lines.append("number_of_streams 8")
        beam, diffuse = self._run(case, wavelength, lines, ground).T
        return np.stack([beam / np.cos(np.radians(case["apparent_zenith"])), diffuse])

    def _run(
        self, case: Case, wavelength: Sequence[float], lines: list[str], ground: Array | None = None
    ) -> Array:
        files = {
            "sun": "".join(f"{value:g} 1\n" for value in wavelength),
            "grid": "".join(f"{value:g}\n" for value in wavelength),
            "cloud": _cloud_profile(case),
        }
        span = f"wavelength {wavelength[0]:g} {wavelength[-1]:g}"
        air = _atmosphere(case)
        if ground is not None:
            # uvspec requires the file to extend beyond its first and last bands.
            rows = zip([200, *wavelength, 5000], np.pad(ground, 1, "edge"), strict=True)
            files["ground"] = "".join(f"{nm:g} {value:.5f}\n" for nm, value in rows)
            air = ["albedo_file ground" if line.startswith("albedo ") else line for line in air]
        deck = "\n".join([*air, "source solar sun", span, *lines, "quiet", ""])
        cache_file = (
            self.cache / f"{hashlib.sha256(repr((deck, files)).encode()).hexdigest()[:24]}.npy"
        )
        if not cache_file.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.cache) as name:
                folder = Path(name)
                for file, text in files.items():
                    (folder / file).write_text(text)
                np.save(folder / "result.npy", self._uvspec(deck, folder))
                (folder / "result.npy").replace(cache_file)
        return np.load(cache_file).astype(float)

    def _uvspec(self, deck: str, folder: Path) -> Array:
        deck = f"data_files_path {self.prefix}/share/libRadtran/data\n{deck}"
        process = subprocess.run(
            [self.prefix / "bin" / "uvspec"], input=deck, cwd=folder, text=True, capture_output=True
        )
        if process.returncode or not process.stdout:
            raise RuntimeError(f"uvspec failed:\n{process.stderr}\n{deck}")
        return np.loadtxt(io.StringIO(process.stdout), dtype=np.float32, ndmin=2)


_MONOCHROMATIC = ("mol_abs_param crs", "wavelength_grid_file grid", "rte_solver disort")


def _atmosphere(case: Case) -> list[str]:
    lines = [
        "atmosphere_file us-standard",
        f"pressure {case['pressure'] / 100:.6g}",
        f"mol_modify H2O {case['precipitable_water'] * 10:.6g} MM",
        f"mol_modify O3 {case['ozone'] * 1000:.6g} DU",
        "mixing_ratio CO2 420",
        "pseudospherical",
        f"sza {case['apparent_zenith']:.6g}",
        f"albedo {case['albedo']:.6g}",
    ]
    if case["aod500"] > 0:
        lines += [
            "aerosol_default",
            f"aerosol_angstrom {case['alpha']:.6g} {case['aod500'] * 0.5 ** case['alpha']:.6g}",
            f"aerosol_modify ssa set {case['ssa']:.6g}",
            f"aerosol_modify gg set {case['asymmetry']:.6g}",
        ]
    if case.get("cloud_depth"):
        lines += ["wc_file 1D cloud", f"wc_modify tau550 set {case['cloud_depth']:.6g}"]
    return lines


def _cloud_profile(case: Case) -> str:
    if not case.get("cloud_depth"):
        return ""
    base, radius = round(case["cloud_base"], 1), case["droplet_radius"]
    return f"{base + case['cloud_thickness']:.1f} 0 0\n{base:.1f} 0.2 {radius:.6g}\n"


def sky_on_plane(radiance: Array, tilt: float, azimuth: float) -> Array:
    """Return the ratio of sky diffuse irradiance on a plane to DHI, for each wavelength."""
    tilt, azimuth = np.radians([tilt, azimuth])
    up, across = np.cos(tilt) * _COSINES[:, None], np.sin(tilt) * np.sqrt(1 - _COSINES**2)[:, None]
    # The sky is symmetric about the sun, and only one half of it was computed.
    halves = [up + across * np.cos(side * np.radians(_AZIMUTHS) - azimuth) for side in (1, -1)]
    incidence = np.maximum(halves, 0).mean(axis=0)
    weighted_radiance = radiance * _SOLID_ANGLES
    return (weighted_radiance * incidence).sum(axis=(1, 2)) / (
        weighted_radiance * _COSINES[:, None]
    ).sum(axis=(1, 2))
