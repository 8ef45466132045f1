"""The SMARTS engine. It writes a deck for each group of rows, runs it and checks the spectra."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import Array, Mask, column
from atmocorr._conditions.planes import Plane
from atmocorr._engines.driver import Rows, distinct_warnings
from atmocorr._engines.protocol import Spectra, warn_of_ignored_aerosol_channels
from atmocorr._engines.smarts import deck
from atmocorr._engines.smarts.installation import Installation, installations
from atmocorr._engines.smarts.program import Run, RunFailed, RunTimedOut, run_deck
from atmocorr._errors import Diagnostic, InputError, collect_warnings, replay_warnings, warn
from atmocorr._files import PathLike
from atmocorr._parallel import WORKER_KILLED_MESSAGE, run_parallel_tasks
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.suns import G173
from atmocorr._spectra.weights import curve_weights, trapezoid_weights

# A small deck loses little work when a run is interrupted. A large one saves start-up time.
_CASES_PER_DECK = 32
# Above this zenith angle, the diffuse light of SMARTS diverges at two values of AOD at 550 nm.
# Within these two ranges of AOD, the result is finite but at least 3 % wrong.
_LOW_SUN_ZENITH = 80.0
_DIVERGENT_AOD_RANGES = ((0.0380, 0.0402), (0.992, 0.999))

_G173_ATMOSPHERE = {
    "airmass_relative": 1.5,
    "aod500": 0.084,
    "precipitable_water": 1.416,
    "ozone": 0.3438,
}


@dataclass(frozen=True)
class Smarts:
    """An installation of SMARTS that has passed a test run."""

    installation: Installation
    circumsolar: bool
    version: str
    # The DNI for the G173 atmosphere, in W/m2. It reveals a modified program or modified data.
    g173_dni: float
    name = "smarts"
    clouds = False
    grounds = False
    suns = (G173,)

    @property
    def wavelength(self) -> Array:
        return standard_wavelength()

    def settings(self) -> dict[str, str]:
        return {
            "version": self.version,
            "atmosphere": "USSA",
            "aerosol": "S&F_RURAL, or USER where a case gives alpha, ssa or asymmetry",
            "co2_ppmv": str(deck.CO2_PPMV),
            "solar_spectrum": "ASTM G173",
            "circumsolar": f"{deck.APERTURE_DEGREES} degrees" if self.circumsolar else "none",
            "g173_dni": f"{self.g173_dni:.2f}",
            "references": "Gueymard 1995, FSEC-PF-270-95; Gueymard 2001, Solar Energy 71, 325-346",
        }

    def error(self, plane: Plane, *, cloudy: bool) -> float:
        # From docs/validation.md.
        return {Plane.DIRECT: 0.007, Plane.HORIZONTAL: 0.008}.get(plane, 0.022)

    def outside(self, conditions: pd.DataFrame) -> dict[str, Mask]:
        warn_of_ignored_aerosol_channels(self.name, conditions)
        # A case outside the limits of SMARTS fails, and is reported as a failure.
        return {}

    def batches(self, conditions: pd.DataFrame, plane: Plane) -> list[Rows]:
        """Return the positions of the rows in each deck."""
        cards = deck.shared_cards(conditions, plane)
        groups = cards.groupby(list(cards.columns), sort=False).indices.values()
        return [
            rows[start : start + _CASES_PER_DECK]
            for rows in groups
            for start in range(0, len(rows), _CASES_PER_DECK)
        ]

    def spectra(self, conditions: pd.DataFrame, plane: Plane) -> Spectra:
        names = list(dict.fromkeys(["dni", "dhi", "ghi", plane.component]))
        components = {name: np.empty((len(conditions), len(self.wavelength))) for name in names}
        failures: dict[int, str] = {}
        for rows, part in self._spectra_by_deck(conditions, plane, names):
            for name in names:
                components[name][rows] = part.components[name]
            failures |= {int(rows[row]): reason for row, reason in part.failures.items()}
        return Spectra(components, failures)

    def integrate(self, conditions: pd.DataFrame, plane: Plane, curves: Array) -> Array:
        # Only the plane's spectrum is requested. The beam can be valid when the diffuse is not.
        name = plane.component
        weights = curve_weights(self.wavelength, curves)
        integrals = np.empty((len(conditions), curves.shape[1]))
        failed: list[Diagnostic] = []
        for rows, part in self._spectra_by_deck(conditions, plane, [name]):
            integrals[rows] = part.components[name] @ weights
            failed += [Diagnostic("rows-dropped", "", reason) for reason in part.failures.values()]
        replay_warnings(distinct_warnings(failed))
        return integrals

    def _spectra_by_deck(
        self, conditions: pd.DataFrame, plane: Plane, names: Sequence[str]
    ) -> Iterator[tuple[Rows, Spectra]]:
        batches = self.batches(conditions, plane)
        tasks = {n: (conditions.iloc[rows], plane, names) for n, rows in enumerate(batches)}
        runs: Iterable[tuple[int, tuple[Spectra, list[Diagnostic]] | None]]
        if len(batches) == 1:  # The driver calls with one batch, and is already on a worker.
            runs = [(0, self._run(*tasks[0]))]
        else:
            runs = run_parallel_tasks(self._run, tasks, threads=True)
        diagnostics: list[Diagnostic] = []
        for number, run in runs:
            if run is None:
                raise InputError(
                    f"a run of SMARTS failed: {WORKER_KILLED_MESSAGE}", code="engine-failed"
                )
            diagnostics += run[1]
            yield batches[number], run[0]
        replay_warnings(distinct_warnings(diagnostics))

    def _run(
        self, cases: pd.DataFrame, plane: Plane, names: Sequence[str]
    ) -> tuple[Spectra, list[Diagnostic]]:
        """Run one deck on a worker. Return its spectra and its warnings."""
        codes = [(deck.CIRCUMSOLAR_CODES if self.circumsolar else deck.CODES)[n] for n in names]
        with collect_warnings() as diagnostics:
            blocks, reasons = self._run_and_check(cases, plane, codes)
        failures = {row: reason for row, reason in enumerate(reasons) if reason}
        blocks[list(failures)] = np.nan
        components = {name: blocks[:, :, i] for i, name in enumerate(names)}
        return Spectra(components, failures), diagnostics

    def _run_and_check(
        self, cases: pd.DataFrame, plane: Plane, codes: Sequence[int]
    ) -> tuple[Array, list[str]]:
        """Return one deck's spectra, and each case's reason for failure or an empty string."""
        try:
            text = deck.write_deck(cases, plane, codes)
            run = run_deck(self.installation, text, len(cases), len(codes))
        except RunFailed as failure:
            if len(cases) == 1 or isinstance(failure, RunTimedOut):
                empty = np.empty((len(cases), len(self.wavelength), len(codes)))
                return empty, [str(failure)] * len(cases)
            # The output does not show which case failed, so each case is run again alone.
            alone = [
                self._run_and_check(cases.iloc[[row]], plane, codes) for row in range(len(cases))
            ]
            blocks, reasons = zip(*alone, strict=True)
            return np.concatenate(blocks), [reason for (reason,) in reasons]
        for message in run.warnings:
            warn("engine-message", "", message)
        return run.blocks, _failure_reasons(run, cases, codes)


def _failure_reasons(run: Run, cases: pd.DataFrame, codes: Sequence[int]) -> list[str]:
    """Return for each case why its spectrum cannot be trusted, or an empty string."""
    depth = re.search(r"depth at 550 nm = *(\d*\.\d+)", run.log)
    near_pole = depth is not None and any(
        low <= float(depth[1]) <= high for low, high in _DIVERGENT_AOD_RANGES
    )
    scattered = list(codes) != [deck.CODES["dni"]]
    faults = {
        "SMARTS gives wrong diffuse light at this AOD when the sun is low": (
            (column(cases, "apparent_zenith") > _LOW_SUN_ZENITH) & near_pole & scattered
        ),
        "SMARTS wrote a spectrum that is incomplete, negative or not a number": ~(
            np.isfinite(run.blocks) & (run.blocks >= 0)
        ).all(axis=(1, 2)),
    }
    return np.select(list(faults.values()), list(faults), "").tolist()


def load(
    path: PathLike | None = None, *, data: PathLike | None = None, circumsolar: bool = False
) -> Smarts:
    """Return the engine for the first program at ``path`` that can simulate ASTM G173."""
    test_deck = deck.write_deck(pd.DataFrame([_G173_ATMOSPHERE]), Plane.DIRECT, [deck.CODES["dni"]])
    problems = []
    for installation in installations(path, data):
        try:
            run = run_deck(installation, test_deck, cases=1, columns=1)
        except RunFailed as failure:
            problems.append(f"{installation.program}: {failure}")
            continue
        beam = float(run.blocks[0, :, 0] @ trapezoid_weights(standard_wavelength()))
        version = re.search(r"SMARTS, version +(\d[\d.]*)", run.log)
        if beam > 0:
            return Smarts(installation, circumsolar, version[1] if version else "unknown", beam)
        problems.append(f"{installation.program}: its test spectrum for ASTM G173 cannot be read")
    raise InputError(
        f"{'; '.join(problems)}. Check that the program may be executed and was built for this "
        "system (the official Linux build needs 32-bit libraries). Or use the builtin engine, "
        "which needs no installation",
        code="engine-unavailable",
    )
