"""Regenerate the fitted coefficient sets in coefficients/. The result is reproducible.

    python scripts/coefficient_sets.py [FORM]... [SUN]

The library's sets take about two minutes. If the SMARTS_PATH variable points to SMARTS 2.9.5, the
sets in coefficients/smarts/ are regenerated too, which takes two more minutes.
"""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import atmocorr
from atmocorr._batch.workers import workers
from atmocorr._conditions.planes import Plane
from atmocorr._devices.library import LIBRARY, library_device
from atmocorr._engines import load_engine
from atmocorr._files import packaged_folder
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.fitting.generic_sets import (
    generic_set,
    generic_sun,
    grid_conditions,
    shipped_path,
)
from atmocorr._models.forms.catalogue import CLOSED_FORMS, FORMS
from atmocorr._models.reference_cases import simulated_cases
from atmocorr._spectra.suns import SUNS

COMMAND = "python scripts/coefficient_sets.py"
FLAT_PLANES = (Plane.HORIZONTAL, Plane.TWO_AXIS, Plane.TILTED)
PAPER_FORMS = ("theristis", "sapm", "first-solar-2015")


def shipped_sets() -> Iterator[tuple[str, str, str]]:
    """Yield the (device, plane, form) of each shipped coefficient set.

    A device gets every closed form on its usual planes, and only ``extended`` on the other planes.
    A device with a lens gets only the direct plane.
    """
    for name, entry in LIBRARY.items():
        usual_planes = (Plane.DIRECT,) if entry.plane == Plane.DIRECT else FLAT_PLANES
        for plane in usual_planes if entry.lens else (Plane.DIRECT, *FLAT_PLANES):
            for form in CLOSED_FORMS if plane in usual_planes else ("extended",):
                if FORMS[form].is_valid_on(plane):
                    yield name, plane, form


def rounded(model: CoefficientSet) -> CoefficientSet:
    """Return the set with its numbers rounded. No spectral factor changes by 0.0001 or more."""

    def round_significant(value: float | None, count: int) -> float:
        return float(f"{value:.{count}g}")

    def round_values(values: Mapping[str, float], count: int) -> dict[str, float]:
        return {name: round_significant(value, count) for name, value in values.items()}

    subcells = tuple(
        replace(
            equation,
            coefficients=round_values(equation.coefficients, 7),
            standard_errors=round_values(equation.standard_errors, 2),
            rmse=round_significant(equation.rmse, 2),
        )
        for equation in model.subcells
    )
    ranges = {
        n: (round_significant(a, 4), round_significant(b, 4))
        for n, (a, b) in model.validity.ranges.items()
    }
    return replace(
        model,
        subcells=subcells,
        validity=replace(model.validity, ranges=ranges),
        rmse=round_significant(model.rmse, 2),
        source={**model.source, "command": COMMAND},
    )


def write_library(names: Sequence[str]) -> None:
    """Write the library's coefficient sets for the given forms and suns. The default is all."""
    suns = [name for name in names if name in SUNS] or list(SUNS)
    forms = [name for name in names if name not in SUNS]
    engine = load_engine()
    sets = {
        shipped_path(form, name, plane, sun): generic_set(
            form, library_device(name), plane, engine, sun=sun
        )
        for name, plane, form in shipped_sets()
        for sun in suns
        if (form in forms or not forms) and generic_sun(form, sun) == sun
    }
    if not names:
        shutil.rmtree(packaged_folder("coefficients") / "library", ignore_errors=True)
    for path, model in sets.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        rounded(model).save(path)
    print(f"wrote {len(sets)} sets from the {engine.name} engine")


def write_smarts() -> None:
    """Repeat Theristis 2016 with SMARTS: fit its three forms on its grid, for the library cell."""
    device, grid = (
        atmocorr.load_device("gainp-gainas-ge"),
        grid_conditions("theristis", Plane.DIRECT),
    )
    data = (
        "the grid of conditions from Theristis 2016, simulated with SMARTS 2.9.5 (Gueymard 1995, "
        "2001)"
    )
    with workers():
        sample = simulated_cases(load_engine("smarts"), grid, device, Plane.DIRECT, data)
    folder = packaged_folder("coefficients") / "smarts"
    folder.mkdir(exist_ok=True)
    for form in PAPER_FORMS:
        model = replace(fit_form(form, sample, device).model, name=f"smarts-{form}")
        rounded(model).save(folder / f"{model.name}.json")
    print(f"wrote {len(PAPER_FORMS)} sets from SMARTS")


if __name__ == "__main__":
    write_library(sys.argv[1:])
    if os.environ.get("SMARTS_PATH"):
        write_smarts()
    else:
        print("SMARTS_PATH is not set, so the sets in coefficients/smarts/ were not regenerated")
