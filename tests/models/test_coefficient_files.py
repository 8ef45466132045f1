"""Coefficient files: written, read back, re-saved by editors, and damaged."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atmocorr
from tests.expect import raises

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

STORED = Path(__file__).parent / "format_1"
SKY = pd.DataFrame(
    {
        "airmass_relative": [1.2, 2.5, 6.0],
        "aod500": [0.05, 0.3, 0.15],
        "precipitable_water": [0.8, 3.0, 2.0],
        "alpha": [1.0, 1.6, 0.4],
        "alpha_curvature": [0.1, -0.4, 0.0],
        "surface_tilt": 35.0,
        "relative_azimuth": [10.0, 50.0, 120.0],
    }
)


def edited(document, place, value):
    """Return a copy with a value replaced or, given `...`, removed."""
    document = json.loads(json.dumps(document))
    holder = reduce(getitem, place[:-1], document)
    if value is ...:
        del holder[place[-1]]
    else:
        holder[place[-1]] = value
    return document


@pytest.mark.parametrize("name", ["extended", "ann"])
def test_a_file_of_format_1_keeps_its_meaning(name):
    """These files gave these numbers when written, so the form's constants must not change."""
    expected = json.loads((STORED / "factors.json").read_text())[name]
    model = atmocorr.load_model(STORED / f"{name}.json")
    (factors,) = model.evaluate(SKY, [atmocorr.load_device("a-si")], "tilted")
    assert factors.sf == pytest.approx(expected, abs=1e-9)


def test_a_saved_set_stores_its_errors_range_and_command(fitted, tmp_path):
    fitted.save(tmp_path / "set.json")
    stored = json.loads((tmp_path / "set.json").read_text())
    top = stored["subcells"][0]
    assert top["coefficients"].keys() == top["standard_errors"].keys()
    assert stored["range"].keys() == {"airmass_relative", "aod500", "precipitable_water"}
    assert stored["held"] == ["airmass_relative"]
    assert "--form theristis" in stored["source"]["command"]
    loaded = atmocorr.load_model(tmp_path / "set.json")
    assert loaded.to_dict() == {**stored, "name": str(tmp_path / "set.json")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_editors_encoding_line_ends_and_key_order_change_nothing(tmp_path, encoding):
    published = atmocorr.load_model("theristis-2016")
    text = json.dumps(published.to_dict(), sort_keys=True, indent=1, ensure_ascii=False)
    (tmp_path / "set.json").write_text(text, encoding=encoding, newline="\r\n")
    loaded = atmocorr.load_model(tmp_path / "set.json")
    assert loaded.source == published.source
    for found, known in zip(loaded.subcells, published.subcells, strict=True):
        assert list(found.coefficients.items()) == list(known.coefficients.items())


@pytest.mark.parametrize(
    ("place", "value", "code", "cause"),
    [
        (["format_version"], 3, "newer-format", "version 3.*up to version 2"),
        (["format_version"], ..., "wrong-file-type", "format_version"),
        (["form"], "quintic", "invalid-document", "form is 'quintic'"),
        (["plane"], ..., "invalid-document", "has no 'plane'"),
        (["airmass"], "absolute", "invalid-document", "'airmass_relative', which is not one of"),
        (["subcells", 2], ..., "invalid-document", "one entry for each subcell"),
        (
            ["subcells", 0, "coefficients", "AM^2"],
            ...,
            "invalid-document",
            r"subcells\[0\] must have the term 'AM\^2'",
        ),
        (
            ["subcells", 0, "coefficients", "AM^5"],
            1.0,
            "invalid-document",
            r"'AM\^5', which is not one of",
        ),
        (
            ["subcells", 1, "coefficients", "AM"],
            "0,06",
            "invalid-document",
            r"coefficients.AM must be a number",
        ),
        (["subcells", 1, "coefficients", "AM"], float("nan"), "invalid-document", "must be finite"),
        (["range", "aod500"], [0.6, 0.05], "invalid-document", "range.aod500 .*lower limit first"),
        (["range", "aod500"], ..., "invalid-document", "aod500 in .*'range' and 'fixed'"),
        (
            ["range", "precipitable_water"],
            [2.5, 40],
            "invalid-document",
            "range.precipitable_water must be from 0 to 10",
        ),
        (["held"], [], "invalid-document", "'held' must list airmass_relative"),
        (["device", "currents"], [1, 0, 1], "invalid-document", r"currents\[1\] must be from"),
    ],
)
def test_an_error_names_the_file_and_the_key(fitted, tmp_path, place, value, code, cause):
    (tmp_path / "set.json").write_text(json.dumps(edited(fitted.to_dict(), place, value)))
    with raises(code, f"set.json: .*{cause}"):
        atmocorr.load_model(tmp_path / "set.json")


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (b"", "empty-file", "is empty"),
        (b'{"format_version": 1, "form": "sa', "invalid-document", "truncated.*line 1 column 31"),
        (b"\x80\x04\x95 a pickle", "invalid-document", "not valid JSON"),
        (b"[" * 100_000, "invalid-document", "not valid JSON"),
        (b'{"form": 1, "form": 2}', "invalid-document", "'form' appears twice"),
        (b" " * (10 * 2**20 + 1), "limit-exceeded", "10 MiB"),
        (None, "file-not-found", "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused(tmp_path, content, code, cause):
    if content is not None:
        (tmp_path / "set.json").write_bytes(content)
    with raises(code, f"set.json: .*{cause}"):
        atmocorr.load_model(tmp_path / "set.json")


def places(value, above=()):
    inner = value.items() if isinstance(value, dict) else enumerate(value[:2])
    for key, item in inner:
        yield [*above, key]
        if isinstance(item, dict | list):
            yield from places(item, (*above, key))


DOCUMENTS = [
    atmocorr.load_model(each).to_dict()
    for each in ("theristis-2016-first-solar", STORED / "extended.json", STORED / "ann.json")
]
VALUES = [..., None, True, 0, -1, 1e29, 10**400, "", "x", "\ud800", [], [0, 0], [[]], {}, {"a": 1}]


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from([(d, p) for d in DOCUMENTS for p in places(d)]), st.sampled_from(VALUES))
def test_any_edit_gives_a_working_model_or_an_input_error(tmp_path_factory, where, value):
    path = tmp_path_factory.getbasetemp() / "mutated.json"
    path.write_text(json.dumps(edited(*where, value)))
    try:
        model = atmocorr.load_model(path)
        device = "gainp-gainas-ge" if model.plane == "direct" else "a-si"
        found = atmocorr.spectral_factor(SKY, device, model=model)
    except atmocorr.InputError:
        return
    assert np.isfinite(found).all(axis=None)
    model.save(path)


def test_the_manuals_set_written_by_hand_works(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "coefficient-files.md").read_text("utf-8")
    (tmp_path / "set.json").write_text(page.split("```json")[1].split("```")[0])
    found = atmocorr.spectral_factor(SKY, "cdte", model=tmp_path / "set.json", plane="horizontal")
    expected = np.polyval([-0.0001, 0.0017, -0.0145, 0.052, 0.95], SKY["airmass_relative"])
    assert found["sf"].tolist() == pytest.approx(expected)


def test_subcells_lost_or_reordered_in_editing_are_refused(fitted, triple, tmp_path):
    document, path = fitted.to_dict(), tmp_path / "set.json"
    top, middle, bottom = document["subcells"]
    for subcells, code, cause in (
        ([top], "invalid-document", "one entry for each"),
        ([bottom, middle, top], "model-not-applicable", "bottom, middle, top.*top, middle, bottom"),
    ):
        path.write_text(json.dumps(edited(document, ["subcells"], subcells)))
        with raises(code, cause):
            atmocorr.spectral_factor(SKY, triple, model=path, plane="direct")
