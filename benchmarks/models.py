"""Measure the accuracy of the closed-form models, and the time to fit and evaluate them."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pvlib

import atmocorr
from atmocorr._api.resolve import resolve_model
from atmocorr._devices.library import LIBRARY
from atmocorr._engines.grids import named_grid
from atmocorr._io.sites import read_resources
from atmocorr._models.fitting.generic_sets import shipped_path
from atmocorr._models.forms.catalogue import CLOSED_FORMS
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._site.timeline import site_timeline
from benchmarks.measuring import Figure, Unavailable, reference_data, seconds

CELL = "gainp-gainas-ge"
_ROWS = 1_000_000
_FORMS = (*CLOSED_FORMS, "ann")


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", atmocorr.DataWarning)
        yield from _fit_speed()
        yield from _evaluation_speed()
        yield from _wide_grid()
        yield from _theristis_grid()
        yield from _annual_gains()
        yield from _unseen_skies()


def _fit_speed() -> Iterator[Figure]:
    spectra = atmocorr.simulate("theristis")
    for form in ("theristis", "extended"):
        (duration,) = seconds(lambda form=form: atmocorr.fit(spectra, CELL, form=form))
        name = f"fit {form} to the Theristis grid's 3,264 spectra, cross-validation included"
        yield Figure(name, f"{duration:.2f} s", target="under 1 s", met=duration < 1)


def _evaluation_speed() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    # Some rows are outside the coefficient set's valid range, as they are at a real site.
    airmass, aod, water = (random.uniform(*ends, _ROWS) for ends in ((1, 7), (0, 0.8), (0.2, 5)))
    sky = pd.DataFrame({"airmass_relative": airmass, "aod500": aod, "precipitable_water": water})
    ours, peer = seconds(
        lambda: atmocorr.spectral_factor(sky, CELL, model="theristis-2016"),
        lambda: pvlib.spectrum.spectral_factor_caballero(water, airmass, aod, "cdte"),
        repeats=7,
    )
    yield Figure(
        "a million rows through theristis-2016, per subcell",
        f"{ours / 3 * 1e3:.0f} ms",
        f"pvlib's Caballero {peer * 1e3:.0f} ms",
        "no slower",
        ours / 3 <= peer,
    )


def _error_figures(name: str, errors: pd.Series, targets: dict[str, float]) -> Iterator[Figure]:
    for form, error in errors.items():
        max_error = targets.get(form)
        target, met = (
            ("", None) if max_error is None else (f"at most {max_error}", bool(error <= max_error))
        )
        yield Figure(f"{name}: {form}", f"{error:.4f}", target=target, met=met)


def _wide_grid() -> Iterator[Figure]:
    errors = atmocorr.compare("wide", CELL, models=_FORMS)["weighted_rmse"]
    yield from _error_figures(
        "held-out RMSE on the wide grid, weighted by DNI", errors, {"extended": 0.006}
    )


def _theristis_grid() -> Iterator[Figure]:
    folder = reference_data() / "reference"
    device = atmocorr.load_device(folder / "devices" / "triple_junction.csv", plane="direct")
    errors = atmocorr.compare(folder / "smarts_grid_sf.csv", device, models=_FORMS)["rmse"]
    targets = {"theristis": 0.017, "extended": 0.001}
    yield from _error_figures("held-out RMSE on the Theristis grid from SMARTS", errors, targets)


def _annual_gains() -> Iterator[Figure]:
    records = []
    for path in sorted((reference_data() / "aeronet").iterdir()):
        try:
            records += read_resources(path, None, {})
        except atmocorr.InputError:
            continue  # The file has no AOD or no precipitable water.
    for mounting in ("direct", "horizontal", "two-axis", "fixed"):
        timelines = (
            site_timeline(record, Installation(parse_mounting(mounting))) for record in records
        )
        sf_errors = [_annual_sf_errors(timeline) for timeline in timelines if timeline.has_year]
        worst = 100 * np.abs(sf_errors).max()
        yield Figure(
            f"shipped extended against the engine's annual gain, {mounting}: the worst of "
            f"{len(sf_errors[0])} devices at {len(sf_errors)} sites",
            f"{worst:.2f} pp",
            target="within 0.3",
            met=bool(worst <= 0.3),
        )


def _annual_sf_errors(timeline) -> list[float]:
    plane, sky = timeline.plane, timeline.conditions
    names = [name for name in LIBRARY if shipped_path("extended", name, plane).is_file()]
    devices = [atmocorr.load_device(name) for name in names]
    references = resolve_model(None, devices[0], plane).evaluate(sky, devices, plane)
    sf_errors = []
    for device, reference in zip(devices, references, strict=True):
        (predicted,) = resolve_model("extended", device, plane).evaluate(sky, [device], plane)
        sf_errors.append(np.average(predicted.sf - reference.sf, weights=timeline.weight))
    return sf_errors


def _unseen_skies() -> Iterator[Figure]:
    """Score `extended` on conditions, devices and an engine not used to choose its terms."""
    rng, folder = np.random.default_rng(1), reference_data()
    skies = pd.DataFrame(
        {
            "airmass_relative": 1 / rng.uniform(0.1, 1, 2500),
            "aod500": np.exp(rng.uniform(np.log(0.02), np.log(1.5), 2500)),
            "precipitable_water": np.exp(rng.uniform(np.log(0.1), np.log(6), 2500)),
            "alpha": rng.uniform(0, 2, 2500),
            "pressure": rng.uniform(70000, 101325, 2500),
        }
    )
    measured = (
        "4j_MM927Bn5CEQE.csv",
        "2j_WB417n6_C_EQE.csv",
        "Si_UNSW_EQE.txt",
        "hzb_SID1.eqe.txt",
    )
    tables = [folder / "measured/eqe" / name for name in measured]
    tables += sorted((folder / "reference/devices").glob("*.csv"))
    spectra = atmocorr.simulate(skies)
    for plane in ("direct", "horizontal"):
        yield _score_extended(
            f"random skies, {plane}, the worst of ten devices", spectra, tables, plane
        )
    try:
        spectra = atmocorr.simulate(named_grid("wide")[:1024], engine="smarts")
    except atmocorr.InputError as error:
        raise Unavailable("SMARTS_PATH does not name a working SMARTS") from error
    for name, device in ((CELL, CELL), ("a measured four-junction cell", tables[0])):
        yield _score_extended(f"wide grid from SMARTS, direct, {name}", spectra, [device], "direct")


def _score_extended(name: str, spectra: object, devices: list[object], plane: str) -> Figure:
    models = ["extended", "extended:stock", "builtin"]
    fitted, general, engine = np.max(
        [
            atmocorr.compare(spectra, device, models=models, plane=plane)["weighted_rmse"][models]
            for device in devices
        ],
        axis=0,
    )
    ours = f"fitted {fitted:.4f}, general set {general:.4f}"
    return Figure(f"RMSE of extended: {name}", ours, f"builtin {engine:.4f}")
