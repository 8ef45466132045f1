"""Evaluate each exported equation from its printed text alone, and compare it with the model."""

import csv
import html
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest
from markdown_it import MarkdownIt
from pytest import approx

import atmocorr
from atmocorr._api.resolve import resolve_model
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms.catalogue import CLOSED_FORMS
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

FUNCTIONS = {
    "ln": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "max": np.maximum,
    "interp": np.interp,
    "sum": lambda bands: bands.sum(axis=0),
    "sin": lambda degrees: np.sin(np.radians(degrees)),
    "cos": lambda degrees: np.cos(np.radians(degrees)),
}
RANGES = {
    "airmass_relative": (1, 6),
    "aod500": (0.02, 0.6),
    "precipitable_water": (0.3, 5),
    "pressure": (80000, 102000),
    "alpha": (0.3, 1.8),
    "alpha_curvature": (-0.3, 0.3),
    "ozone": (0.25, 0.4),
    "ssa": (0.85, 0.98),
    "asymmetry": (0.6, 0.75),
    "albedo": (0.1, 0.7),
    "surface_tilt": (0, 60),
    "relative_azimuth": (0, 90),
}
SYMBOLS = {"AOD": "aod500", "PW": "precipitable_water", "kc": "clearsky_index"}


def random_skies(rows, seed):
    random = np.random.default_rng(seed)
    return pd.DataFrame({name: random.uniform(*ends, rows) for name, ends in RANGES.items()})


def evaluate(expression, names):
    python = re.sub(r"(?<=\w) (?=[A-Za-z(])", "*", expression).replace("^", "**")
    return eval(python, dict(FUNCTIONS), names)


def numbers_after(pattern, text):
    return np.array(re.split(", | : ", re.search(pattern, text)[1]), dtype=float)


def read_markdown(text):
    """Return the sums as expressions, whether they give ln SF, and the notes."""
    rows = re.findall(r"^\| (a\d+) \|(.*)\|$", text, re.MULTILINE)
    cells = {name: row.split("|") for name, row in rows}
    equations = re.findall(r"`(ln )?SF = (.*)`", text)
    sums = [
        re.sub(r"\ba\d+\b", lambda name, i=i: f"({cells[name[0]][i].strip()})", right)
        for i, (_, right) in enumerate(equations)
    ]
    notes = re.findall("<p>(.*)</p>", MarkdownIt("commonmark").enable("table").render(text))
    return sums, bool(equations[0][0]), html.unescape("\n".join(notes))


def read_csv(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    columns = [name for name in rows[0] if not re.search("^term$|^note$|standard error", name)]
    sums = [" + ".join(f"({r[name]})*{r['term']}" for r in rows if r[name]) for name in columns]
    notes = "\n".join(row["note"] for row in rows)
    return sums, "ln SF is the sum" in notes, notes


def printed_variables(notes, skies):
    names = {name: values.to_numpy() for name, values in skies.items()}
    names |= {symbol: names[name] for symbol, name in SYMBOLS.items() if name in names}
    is_absolute = "AM is absolute" in notes
    names["AM"] = names["airmass_relative"] * (names["pressure"] / 101325 if is_absolute else 1)
    for name, low, high in re.findall(r"(\w+) (\S+) to (\S+) \(clipped", notes):
        names[name] = names[name].clip(float(low), float(high))
    for name, value in re.findall(r"(\w+) (\S+) only", notes):
        names[name] = np.full(len(skies), float(value))
    for line in re.findall(r"^(?:AM is|Constants of|Equations for).*(?=\.$)", notes, re.MULTILINE):
        for name, right in re.findall(r"[;:] (\w+) = ([^;]*)", line):
            if re.match("fraction of|GHI over", right):  # These definitions are in words.
                continue
            value = evaluate(right, names)
            names[name] = np.array(value)[:, None] if isinstance(value, list) else value
    for letter in {"S", "D"} & {name[0] for name in names if name[1:] == "n"}:
        bands = zip(names["nm"][:, 0], names[f"{letter}n"], strict=True)
        names |= {f"{letter}{nm}": values for nm, values in bands}
    return names


def printed_power(notes, factors, irradiance):
    """Return P from the printed circuit, by a search over the current with pvlib's diode."""
    k, j0, nvt, rsh, rs = (
        numbers_after(rf"[:;] {name} = (.*?)(?:;|\.\n)", notes)[:, None, None]
        for name in ("K_i", "J0_i", "nVt_i", "Rsh_i", "Rs")
    )
    light = k * (factors * irradiance)[..., None]
    is_series = "P = max(J*(sum(V_i) - J*Rs))" in notes
    current = (light.min(axis=0) if is_series else light) * np.linspace(0.3, 1.2, 2000)
    voltage = pvlib.pvsystem.v_from_i(current, light, j0, 0.0, rsh, nvt)
    if is_series:
        return np.nanmax(current * (voltage.sum(axis=0) - current * rs[0]), axis=-1)
    assert "P = sum(w_i*max(J*(V_i - J*Rs)))" in notes
    weights = numbers_after(r"; w_i = (.*)\.\n", notes)
    return weights @ np.nanmax(current * (voltage - current * rs), axis=-1)


def printed_sf(text, format, skies, irradiance):
    sums, is_logarithm, notes = (read_markdown if format == "markdown" else read_csv)(text)
    names = printed_variables(notes, skies)
    factors = np.array([evaluate(expression, names) for expression in sums])
    limits = numbers_after(r"SF = 0 up to: (.*)\.", notes)[:, None]
    factors = (np.exp(factors) if is_logarithm else factors).clip(0, limits)
    if "The maximum power is" in notes:
        reference = printed_power(notes, np.ones_like(factors), irradiance)
        return printed_power(notes, factors, irradiance) / reference, "power"
    basis = re.search(r"SF is a ratio of \S+ (\w+)", notes)[1]
    if len(factors) == 1:
        return factors[0], basis
    weights = numbers_after(r"(?:J are|the weights) (.*)\.", notes)
    if "min(SF_i J_i) / min(J_i)" in notes:
        return (factors.T * weights).min(axis=1) / weights.min(), basis
    return np.average(factors, axis=0, weights=weights), basis


@pytest.fixture(scope="module")
def training():
    return atmocorr.simulate(random_skies(150, 0), ground="auto", jobs=1)


@pytest.fixture(scope="module")
def skies():
    return random_skies(12, 1)


@pytest.fixture(scope="module")
def irradiance(skies):
    tilted = atmocorr.simulate(skies, jobs=1).integrate("wavelength")
    tracking = atmocorr.simulate(skies, plane="two-axis", jobs=1).integrate("wavelength")
    planes = {"direct": "dni", "horizontal": "ghi", "tilted": "poa_global"}
    by_plane = {plane: tilted[name].to_numpy() for plane, name in planes.items()}
    return by_plane | {"two-axis": tracking["poa_global"].to_numpy()}


def check_export(model, device, basis, skies, irradiance, exported=None, /, **options):
    skies = skies.assign(clearsky_index=np.linspace(0.2, 1.1, len(skies)))
    expected = atmocorr.spectral_factor(skies, device, model=model, plane=model.plane, basis=basis)
    for format in ("markdown", "csv"):
        text = atmocorr.export(exported or model, format=format, **options).text
        found, printed_basis = printed_sf(text, format, skies, irradiance[model.plane])
        assert printed_basis == basis
        assert found == approx(expected["sf"].to_numpy(), abs=1e-4)


@pytest.mark.parametrize("basis", ["current", "power"])
@pytest.mark.parametrize("form", CLOSED_FORMS)
def test_every_form_reproduces_its_model(training, skies, irradiance, form, basis):
    model = atmocorr.fit(training, "perovskite-si", form=form, basis=basis)
    check_export(model, "perovskite-si", basis, skies, irradiance)


@pytest.mark.parametrize("constant", [{"ozone": 0.3}, {"precipitable_water": 2.0}])
def test_a_fit_with_a_constant_input_still_defines_every_symbol(skies, irradiance, constant):
    training = atmocorr.simulate(random_skies(150, 0).assign(**constant), jobs=1)
    model = atmocorr.fit(training, "gainp-gainas-ge", form="extended")
    check_export(model, "gainp-gainas-ge", "current", skies, irradiance)


@pytest.mark.parametrize("basis", ["current", "power"])
@pytest.mark.parametrize(
    "options",
    [{"connection": "independent"}, {"shares": [0.5, 0.5]}, {"temperature": 60, "optics": "sog"}],
)
def test_other_devices_reproduce_their_model(training, skies, irradiance, options, basis):
    device = atmocorr.load_device("perovskite-si", **options)
    check_export(atmocorr.fit(training, device, basis=basis), device, basis, skies, irradiance)


@pytest.mark.parametrize(
    ("device", "plane"),
    [("gainp-gainas-ge-pmma", "direct"), ("cdte", "horizontal"), ("perovskite-si", "two-axis")],
)
def test_a_shipped_set_is_exported_for_power(skies, irradiance, device, plane):
    options = {"device": device, "plane": plane, "basis": "power"}
    model = resolve_model("extended", atmocorr.load_device(device), Plane(plane))
    check_export(model, device, "power", skies, irradiance, "extended", **options)


def test_a_power_set_without_its_circuit_needs_the_device(training, skies, irradiance):
    device = atmocorr.load_device("perovskite-si", bandgaps=[1.7, 1.1])
    model = atmocorr.fit(training, device, basis="power")
    stored = replace(model, source={k: v for k, v in model.source.items() if k != "circuit"})
    with raises("missing-option", "circuit"):
        atmocorr.export(stored, format="markdown")
    check_export(stored, device, "power", skies, irradiance, device=device)


def test_a_power_set_of_a_library_device_takes_its_circuit(training, skies, irradiance):
    model = atmocorr.fit(training, "perovskite-si", basis="power")
    stored = replace(model, source={k: v for k, v in model.source.items() if k != "circuit"})
    with warns("device-assumed", "circuit"):
        check_export(stored, "perovskite-si", "power", skies, irradiance)


def test_a_table_names_the_lens_and_can_show_standard_errors(cli, training):
    arguments = ["export", "sapm", "--device", "metamorphic-sog", "--format", "markdown"]
    assert "behind a silicone-on-glass lens" in cli(*arguments).out
    assert "s(a0)" in cli(*arguments, "--standard-errors").out
    model = atmocorr.fit(training, atmocorr.load_device("metamorphic", optics="pmma"), form="sapm")
    text = atmocorr.export(model, format="markdown", standard_errors=True).text
    shown = np.array(re.findall(r"\| s\(a\d\) \| (\S+) \|", text), dtype=float)
    assert shown == approx(list(model.subcells[0].standard_errors.values()), rel=0.05)
    assert "behind a PMMA lens" in text
    with raises("option-not-applicable", "standard_errors"):
        atmocorr.export("theristis-2016", format="latex", standard_errors=True)
