"""Regenerate the fitted sets in coefficients/. Nothing in it is random.

    python scripts/coefficient_sets.py [FORM]...

It takes about a minute for the library's sets. Where the SMARTS_PATH variable names SMARTS 2.9.5,
it takes two more for those in coefficients/smarts/, which otherwise stay as they are.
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
from atmocorr._files import shipped
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.fitting.fit import fit_form
from atmocorr._models.fitting.generic_sets import generic_set, grid_conditions, shipped_path
from atmocorr._models.forms.catalogue import CLOSED_FORMS, FORMS
from atmocorr._models.reference_cases import simulated_cases

COMMAND = "python scripts/coefficient_sets.py"
FLAT_PLANES = (Plane.HORIZONTAL, Plane.TWO_AXIS, Plane.TILTED)
PAPER_FORMS = ("theristis", "sapm", "first-solar-2015")


def shipped_sets() -> Iterator[tuple[str, str, str]]:
    """Yield (device, plane, form): every form on a device's own planes, `extended` on the others.

    A lens takes the beam alone.
    """
    for name, entry in LIBRARY.items():
        own = (Plane.DIRECT,) if entry.plane == Plane.DIRECT else FLAT_PLANES
        for plane in own if entry.lens else (Plane.DIRECT, *FLAT_PLANES):
            for form in CLOSED_FORMS if plane in own else ("extended",):
                if FORMS[form].serves(plane):
                    yield name, plane, form


def rounded(model: CoefficientSet) -> CoefficientSet:
    """Return a set with no more digits than matter: it moves no factor by 0.0001."""

    def digits(value: float | None, count: int) -> float:
        return float(f"{value:.{count}g}")

    def each(values: Mapping[str, float], count: int) -> dict[str, float]:
        return {name: digits(value, count) for name, value in values.items()}

    subcells = tuple(
        replace(
            equation,
            coefficients=each(equation.coefficients, 7),
            standard_errors=each(equation.standard_errors, 2),
            rmse=digits(equation.rmse, 2),
        )
        for equation in model.subcells
    )
    ranges = {n: (digits(a, 4), digits(b, 4)) for n, (a, b) in model.validity.ranges.items()}
    return replace(
        model,
        subcells=subcells,
        validity=replace(model.validity, ranges=ranges),
        rmse=digits(model.rmse, 2),
        source={**model.source, "command": COMMAND},
    )


def write_library(forms: Sequence[str]) -> None:
    """Write the sets of some forms, or else of all."""
    engine = load_engine()
    sets = {
        shipped_path(form, name, plane): generic_set(form, library_device(name), plane, engine)
        for name, plane, form in shipped_sets()
        if form in forms or not forms
    }
    if not forms:
        shutil.rmtree(shipped("coefficients") / "library", ignore_errors=True)
    for path, model in sets.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        rounded(model).save(path)
    print(f"wrote {len(sets)} sets from the {engine.name} engine")


def write_smarts() -> None:
    """Redo Theristis 2016 for the library's cell: its three forms, on its grid, through SMARTS."""
    device, grid = (
        atmocorr.load_device("gainp-gainas-ge"),
        grid_conditions("theristis", Plane.DIRECT),
    )
    data = "the grid of Theristis 2016, simulated with SMARTS 2.9.5 (Gueymard 1995, 2001)"
    with workers():
        sample = simulated_cases(load_engine("smarts"), grid, device, Plane.DIRECT, data)
    folder = shipped("coefficients") / "smarts"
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
        print("SMARTS_PATH is not set, so the sets fitted on SMARTS are left as they are")
