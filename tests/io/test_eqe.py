import re
import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from atmocorr import DataWarning, InputError, load_device
from atmocorr._api.resolve import resolve_mounting
from tests.expect import messages, raises, recorded_warnings, warns

NM = np.arange(300.0, 1901.0, 10.0)
HC = 1239.842


def box(start, end, peak):
    return peak / (1 + np.exp((start - NM) / 10)) / (1 + np.exp((NM - end) / 10))


TRIPLE = pd.DataFrame(
    {"top": box(370, 660, 0.88), "middle": box(660, 890, 0.92), "bottom": box(890, 1780, 0.8)},
    index=pd.Index(NM, name="wavelength"),
).round(6)
SILICON = pd.Series(box(350, 1100, 0.93), TRIPLE.index, name="eqe").round(6)


def jsc(eqe):
    """Return mA/cm2 under G173 global, by pvlib's conversion and the trapezoid rule."""
    light = pvlib.spectrum.get_reference_spectra()["global"]
    columns = pd.DataFrame(eqe).to_numpy().T
    curves = [np.interp(light.index, NM, column, left=0, right=0) for column in columns]
    responses = [pvlib.spectrum.qe_to_sr(curve, light.index.to_numpy()) for curve in curves]
    return np.trapezoid(np.array(responses) * light.to_numpy(), light.index) / 10


def currents(device, plane="horizontal"):
    return device.reference_currents(plane) / 10


def in_amperes(eqe):
    return eqe.mul(NM / HC, axis=0)


@pytest.fixture
def load(tmp_path):
    def run(content, **options):
        text = content if isinstance(content, str) else content.to_csv()
        (tmp_path / "cell.csv").write_text(text, encoding="utf-8")
        return load_device(tmp_path / "cell.csv", **options)

    return run


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("3j_demo_eqe.csv", {}, [14.98, 14.08, 16.89]),
        ("3j_demo_eqe.csv", {"columns": [2, 5, 8]}, [14.98, 14.08, 16.89]),
        ("4j_MM927Bn5CEQE.csv", {}, [13.33, 12.81, 12.15, 11.52]),
        ("2j_WB417n6_C_EQE.csv", {}, [13.11, 12.78]),
        ("temperature_MP846n8.csv", {"columns": "MP846n8_25C_EQE"}, [14.20]),
        ("temperature_MP846n8.csv", {"columns": 2}, [15.22]),
        ("tandem_top_CHEN_2020_pero.csv", {}, [21.61]),
        ("tandem_bottom_CHEN_2020_si.csv", {}, [16.60]),
        ("duramat_spectral_responses.csv", {"columns": "monosi", "quantity": "sr"}, [56.03]),
        ("refcell_imt_Si-01_normalized.csv", {"quantity": "sr"}, [57.23]),
        ("Si_UNSW_EQE.txt", {}, [42.06]),
        ("InGaAs_EQE.txt", {}, [33.37]),
        ("perovskite_eV_eqe_file.dat", {}, [20.21]),
        ("hzb_SID1.eqe.txt", {}, [21.89]),
        ("hzb_25.57.eqe.txt", {}, [25.58]),
        ("hzb_25.57.eqe.txt", {"columns": "EQE (%) #2"}, [25.48]),
        ("ge_photodiode_818-IR-L.csv", {}, [18.34]),
        ("ge_photodiode_818-IR-L.csv", {"columns": 2}, [18.28]),
    ],
)
def test_measured_files_give_their_currents(shared, file, options, expected):
    with recorded_warnings() as issued:
        device = load_device(shared / "measured/eqe" / file, **options)
    assert list(map(str, issued)) == messages(issued, "device-assumed", "starts at 780 nm")
    assert currents(device) == pytest.approx(expected, rel=0.003)
    assert f"{currents(device)[0]:.2f}" in device.notes[-1]


@pytest.mark.parametrize(
    ("file", "option"),
    [
        ("temperature_MP846n8.csv", 'columns = ["MP846n8_25C_EQE"]'),
        ("duramat_spectral_responses.csv", 'columns = ["monosi"]'),
        ("refcell_imt_Si-01_normalized.csv", 'quantity = "sr"'),
    ],
)
def test_ambiguous_measured_files_are_refused_with_the_option(shared, file, option):
    with raises("ambiguous-device", re.escape(option)):
        load_device(shared / "measured/eqe" / file)


@pytest.mark.parametrize(
    ("name", "plane", "expected"),
    [
        ("triple_junction", "direct", {"top": 12.57, "middle": 12.98, "bottom": 20.98}),
        ("tandem", "tilted", {"top": 19.16, "bottom": 20.74}),
        ("silicon", "tilted", {"cell": 40.59}),
        ("cdte", "tilted", {"cell": 28.75}),
        ("perovskite", "tilted", {"cell": 24.45}),
        ("amorphous", "tilted", {"cell": 16.02}),
    ],
)
def test_reference_tables_need_no_option(shared, name, plane, expected):
    device = load_device(shared / f"reference/devices/{name}.csv")
    found = dict(zip(device.subcells, currents(device, plane), strict=True))
    assert found == pytest.approx(expected, abs=0.006)


def with_header(table, *lines, **options):
    return "\n".join(lines) + "\n" + table.to_csv(header=False, **options)


def with_line(table, place, line):
    lines = table.to_csv().splitlines()
    return "\n".join([*lines[:place], line, *lines[place:], ""])


LAYOUTS = {
    "plain": TRIPLE,
    "percent": TRIPLE * 100,
    "falling": TRIPLE[::-1],
    "shuffled": TRIPLE.sample(frac=1, random_state=1),
    "bottom first": TRIPLE[["bottom", "top", "middle"]],
    "axis last": TRIPLE.assign(wavelength=NM).to_csv(index=False),
    "row numbers": TRIPLE.reset_index(),
    "no header": TRIPLE.to_csv(header=False),
    "spaces": with_header(TRIPLE, "# wavelength top middle bottom", sep=" "),
    "German": TRIPLE.to_csv(sep=";", decimal=","),
    "upper case": TRIPLE.to_csv().upper(),
    "micrometres": TRIPLE.set_axis(NM / 1000).to_csv(header=False),
    "metres": TRIPLE.set_axis(NM / 1e9),
    "angstroms": TRIPLE.set_axis(pd.Index(NM * 10, name="Wavelength (A)")),
    "electronvolts": TRIPLE.set_axis(HC / NM).to_csv(header=False),
    "two axes": TRIPLE.assign(eV=HC / NM),
    "A/W": in_amperes(TRIPLE).add_suffix(" (A/W)"),
    "mA/W": (1000 * in_amperes(TRIPLE)).add_suffix(" [mA/W]"),
    "sr_ names": in_amperes(TRIPLE).add_prefix("sr_"),
    "row of units": with_header(
        in_amperes(TRIPLE), "wavelength,top,middle,bottom", "nm,A/W,A/W,A/W"
    ),
    "unit above the table": "Spectral response in A/W\n\n" + in_amperes(TRIPLE).to_csv(),
    "names over EQE": with_header(TRIPLE, ",top,middle,bottom", "nm,EQE,EQE,EQE"),
    "preamble": "Sample,12\n25,3\nOperator,x\n" + TRIPLE.to_csv(),
    "both quantities": TRIPLE.add_suffix(" EQE").join(in_amperes(TRIPLE).add_suffix(" SR")),
    "extras": TRIPLE.assign(total=TRIPLE.sum(axis=1), R=0.03, area=1.0, note="ok"),
    "repeated header": with_line(TRIPLE, 50, "wavelength,top,middle,bottom"),
    "ruled line": with_line(TRIPLE, 50, "---,---,---,---"),
    "missing code": with_line(TRIPLE, 20, "485,-999,-999,-999"),
    "blank outside bands": TRIPLE.where(TRIPLE > 1e-4),
    "stacked": "".join(TRIPLE.loc[TRIPLE[name] > 0, name].to_csv() for name in TRIPLE),
}


@pytest.mark.filterwarnings("error::atmocorr.DataWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_device(load, layout):
    device = load(LAYOUTS[layout])
    assert device.subcells == ("top", "middle", "bottom")
    assert currents(device) == pytest.approx(jsc(TRIPLE), rel=2e-4)


@pytest.mark.parametrize(
    ("column_names", "names"),
    [
        (["GaInP", "GaInAs", "Ge"], ("GaInP", "GaInAs", "Ge")),
        (["J1", "J2", "J3"], ("J1", "J2", "J3")),
        (["EQE_top (%)", "EQE_mid (%)", "EQE_bot (%)"], ("top", "mid", "bot")),
        (["a 1.9 eV", "b 1.4 eV", "c 0.7 eV"], ("a 1.9", "b 1.4", "c 0.7")),
        (["top absorber", "EQE b, Jsc=14", "c (bias)"], ("top absorber", "b, Jsc=14", "c bias")),
        (["EQE1", "EQE2", "EQE3"], ("top", "middle", "bottom")),
    ],
)
def test_column_names_name_the_subcells(load, column_names, names):
    assert load(TRIPLE.set_axis(column_names, axis=1)).subcells == names


def test_a_workbook_and_utf16(tmp_path):
    TRIPLE.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
    TRIPLE.to_csv(tmp_path / "a.txt", sep="\t", encoding="utf-16", lineterminator="\r\n")
    for name in ("a.xlsx", "a.txt"):
        assert currents(load_device(tmp_path / name)) == pytest.approx(jsc(TRIPLE))


def test_pandas_objects():
    for table in (TRIPLE, TRIPLE.reset_index(), [TRIPLE[name] for name in TRIPLE]):
        assert currents(load_device(table)) == pytest.approx(jsc(TRIPLE))
    response = pvlib.spectrum.get_example_spectral_response()
    direct = pvlib.spectrum.get_reference_spectra()["direct"]
    device = load_device(response)
    ratio = device.reference_responsivity("direct") / device.reference_responsivity("tilted")
    assert ratio[0] == pytest.approx(pvlib.spectrum.calc_spectral_mismatch_field(response, direct))
    assert "relative" in device.notes[-1]


def test_table_has_a_default_plane_only_with_one_junction(load):
    assert resolve_mounting(load(SILICON), None).name == "fixed"
    assert resolve_mounting(load(TRIPLE), "direct").name == "direct"
    with raises("missing-option", "plane="):
        resolve_mounting(load(TRIPLE), None)


RESPONSE = in_amperes(SILICON)
AMBIGUOUS = {
    "A/W with no header": (RESPONSE.to_csv(header=False), "quantity"),
    "A/W under plain names": (in_amperes(TRIPLE), "quantity"),
    "normalised": ((RESPONSE / RESPONSE.max()).rename("module"), "quantity"),
    "nearly normalised": ((98 * RESPONSE / RESPONSE.max()).rename("module"), "quantity"),
    "arbitrary scale": ((1.1 * RESPONSE).rename("module"), "quantity"),
    "A/W in percent": ((100 * in_amperes(TRIPLE["top"])).rename("module"), "quantity"),
    "EQE called response": (SILICON.rename("spectral response"), "quantity"),
    "EQE called A/W": (SILICON.rename("A/W"), "quantity"),
    "um or eV": (pd.Series([0, 0.8, 0.8, 0.8, 0], [0.6, 0.9, 1.2, 1.5, 1.9], name="eqe"), "axis"),
    "temperatures": (
        pd.DataFrame({t: box(350, 870 + t / 4, 0.9) for t in (25, 50, 75)}, TRIPLE.index),
        "columns",
    ),
    "devices": (pd.DataFrame({"a": box(350, 800, 0.9), "b": SILICON}), "columns"),
    "internal": (SILICON.rename("IQE"), "columns"),
    "each normalised": ((TRIPLE / TRIPLE.max()).add_suffix(" EQE"), "current_ratios"),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_ambiguous_table_is_refused_with_the_option_that_resolves_it(load, case):
    table, option = AMBIGUOUS[case]
    with raises("ambiguous-device", f'(?s)table = "cell.csv".*{option} = '):
        load(table)


def test_ambiguity_error_contains_a_usable_device_file(load, tmp_path):
    with raises("ambiguous-device") as refusal:
        load(RESPONSE.to_csv(header=False), temperature=25)
    text = str(refusal.value).partition("\n\n")[2]
    (tmp_path / "cell.toml").write_text(text)
    with raises("ambiguous-device", r"Add this to .*cell\.toml"):
        load_device(tmp_path / "cell.toml")
    (tmp_path / "cell.toml").write_text(text.replace('# quantity = "sr"', 'quantity = "sr"'))
    assert currents(load_device(tmp_path / "cell.toml")) == pytest.approx(jsc(SILICON), rel=1e-4)


def test_current_ratios_restore_normalised_curves(load):
    true = load(TRIPLE)
    ratios = currents(true, "direct")
    device = load(TRIPLE / TRIPLE.max(), quantity="eqe", plane="direct", current_ratios=ratios)
    assert device.response * 0.92 == pytest.approx(true.response, abs=1e-4)


@pytest.mark.parametrize(
    ("table", "options", "code", "facts"),
    [
        ("", {}, "empty-file", "cell.csv"),
        ("wavelength,eqe\n", {}, "no-usable-data", "no curve"),
        (SILICON * 130, {}, "invalid-value", "too high for a quantum efficiency"),
        (with_line(SILICON, 30, "585,9999"), {}, "invalid-value", "585 nm is 9999"),
        (with_line(SILICON, 30, "585,-99"), {}, "invalid-value", "585 nm is -99,"),
        (with_line(SILICON, 30, "second cell"), {}, "invalid-value", "line 31.*interrupts"),
        (TRIPLE.assign(bottom=0), {}, "invalid-device", "'bottom': .*no response"),
        (
            TRIPLE.set_axis(["bottom", "middle", "top"], axis=1),
            {},
            "invalid-device",
            "Check the column names",
        ),
        (
            SILICON.to_csv().replace("0.", "0,"),
            {},
            "invalid-value",
            "line 2: .*commas both as decimal marks",
        ),
        (
            SILICON.set_axis(pd.Index(1e7 / NM, name="wavenumber")),
            {},
            "wrong-unit",
            "not the range of sunlight",
        ),
        (
            TRIPLE,
            {"columns": ["middle", "top"]},
            "invalid-device",
            "wrong order.*from the top down",
        ),
        (TRIPLE, {"columns": ["top", "top"]}, "invalid-device", "same wavelengths"),
        (TRIPLE, {"columns": "tip"}, "missing-column", "no column 'tip'.*'top'"),
    ],
)
def test_invalid_table_is_refused(load, table, options, code, facts):
    with raises(code, facts), warnings.catch_warnings(action="ignore"):
        load(table, **options)


def test_truncated_curves_and_unusable_cells_give_warnings(load):
    with warns("device-assumed", "ends at 900 nm"):
        load(SILICON.loc[:900])
    with warns("column-unused", "'bottom' is empty"):
        load(TRIPLE.assign(bottom=np.nan))
    with warns("values-dropped", "line 31: 'oops' is not a number"):
        assert currents(load(with_line(SILICON, 30, "585,oops"))) == pytest.approx(jsc(SILICON))


SEEDS = [t if isinstance(t, str) else t.to_csv() for t in LAYOUTS.values()]
JUNK = st.sampled_from(
    ["", ",", "\n", ";", '"', "-", "0", "e99", "e-300", "nan", "x", " ", "\0", "%"]
)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 7, 16, 19, 28, 29])
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 9, 400, 9000]), JUNK)))
def test_a_mutated_table_gives_a_device_or_an_input_error(tmp_path_factory, seed, edits):
    text = SEEDS[seed]
    for where, length, junk in edits:
        start = int(where**3 * len(text))
        text = text[:start] + junk + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "mutated_eqe.csv"
    path.write_text(text)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DataWarning)
        try:
            device = atmocorr.load_device(path)
        except InputError:
            return
    assert np.isfinite(device.response).all()
    assert (currents(device) > 0).all()


@pytest.mark.parametrize("heading", ["s (A·W⁻¹)", "Amps/Watt", "S (A W-1)", "Value"])
def test_an_instruments_name_does_not_make_a_response_an_eqe(load, heading):
    text = "Instrument: QE-R system\n" + in_amperes(SILICON).rename(heading).to_csv()
    if heading == "Value":
        with raises("ambiguous-device", "quantum efficiency or a spectral response"):
            load(text)
    else:
        assert currents(load(text)) == pytest.approx(jsc(SILICON), rel=1e-3)


@pytest.mark.parametrize("heading", ["Bottom (reflector)", "EQE Si std"])
def test_a_subcell_is_not_dropped_for_a_word_in_its_heading(load, heading):
    tandem = pd.DataFrame({"top": box(350, 750, 0.9), heading: box(750, 1100, 0.9)}, TRIPLE.index)
    with raises("ambiguous-device", "shape of another subcell"):
        load(tandem)
    assert currents(load(tandem, columns=list(tandem))) == pytest.approx(jsc(tandem), rel=1e-3)


@pytest.mark.parametrize("heading", ["J (mA/cm2)", "Int. J"])
def test_cumulative_current_column_is_not_a_subcell(load, heading):
    eqe = pd.Series(box(350, 800, 0.9), TRIPLE.index, name="EQE")
    running = [jsc(eqe.where(nm >= NM, 0.0))[0] for nm in NM]
    device = load(pd.DataFrame({"EQE (%)": 100 * eqe, heading: running}))
    assert currents(device) == pytest.approx(jsc(eqe), rel=1e-3)


def test_overlapping_curves_are_ambiguous_if_only_one_is_labelled_eqe(load):
    with raises("ambiguous-device", "different temperatures"):
        load(pd.DataFrame({"EQE 25C": SILICON, "75C": box(350, 1120, 0.93)}))


@pytest.mark.parametrize("heading", ["Reflectance (%)", "Absorbance", "R"])
def test_optics_table_of_reflectance_or_absorbance_is_refused(tmp_path, heading):
    pd.Series(0.08, TRIPLE.index, name=heading).to_csv(tmp_path / "lens.csv")
    with raises("missing-column", "lens.csv.*transmittance"):
        load_device("gainp-gainas-ge", optics=tmp_path / "lens.csv")
