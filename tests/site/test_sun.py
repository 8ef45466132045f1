"""The extraterrestrial spectrum: TSIS-1 for a site, and ASTM G173 for a table of conditions."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import atmocorr
from tests.expect import raises, warns

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")

SKY = pd.DataFrame({"airmass_relative": [1.2, 3.0], "aod500": 0.1, "precipitable_water": 1.5})


@pytest.fixture(scope="module")
def days():
    data, site = atmocorr.read_aeronet("sample")
    return data.iloc[::25], site


def sun_warnings(result):
    return [text for text in result.warnings if "extraterrestrial" in text]


def test_tsis_1_differs_from_g173_by_the_published_amounts():
    g173, tsis = (atmocorr.simulate(SKY[:1], sun=sun, jobs=1)["dni"][0] for sun in (None, "tsis-1"))
    sun = (tsis / g173).to_series() * pvlib.spectrum.get_reference_spectra()["extraterrestrial"]
    old = pvlib.spectrum.get_reference_spectra()["extraterrestrial"].where(sun.notna())
    assert sun.loc[400:500].sum() / old.loc[400:500].sum() == pytest.approx(1.019, abs=0.001)
    assert sun.loc[1100:1400].sum() / old.loc[1100:1400].sum() == pytest.approx(0.979, abs=0.001)


@pytest.mark.parametrize("sun", ["tsis-1", "g173"])
def test_a_cloudy_spectrum_integrates_to_the_readings_and_gives_the_same_sf(sun):
    sky = SKY.assign(dni=[300.0, 0.0], dhi=[250.0, 90.0])
    spectra = atmocorr.simulate(sky, sun=sun, jobs=1)
    assert spectra["dhi"].integrate("wavelength").values == pytest.approx([250, 90], rel=1e-4)
    response = pd.Series(atmocorr.load_device("cdte").response[:, 0], spectra["wavelength"])
    expected = pvlib.spectrum.calc_spectral_mismatch_field(response, spectra["ghi"].to_pandas())
    found = atmocorr.spectral_factor(sky, "cdte", plane="horizontal", sun=sun)["sf"]
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)


def test_a_site_has_tsis_1_by_default_and_cdte_gains_half_a_point(days):
    new, old = (atmocorr.predict(days, "cdte", sun=sun) for sun in (None, "g173"))
    assert (new.sources["sun"], old.sources["sun"]) == ("TSIS-1 HSRS v2", "ASTM G173")
    assert 100 * (new.period["sf"] - old.period["sf"]) == pytest.approx(0.5, abs=0.1)


def test_a_form_follows_the_sun_as_the_engine_does(days):
    def change(model):
        new, old = (atmocorr.predict(days, "cdte", model=model, sun=s) for s in (None, "g173"))
        return new.period["sf"] - old.period["sf"]

    assert change("extended") == pytest.approx(change(None), abs=5e-4)


@pytest.mark.parametrize("model", [None, "extended", "theristis"])
@pytest.mark.parametrize("sun", [None, "g173"])
def test_a_series_file_gives_the_sites_factors_again(days, model, sun, tmp_path):
    series = atmocorr.predict(days, "gainp-gainas-ge", model=model, sun=sun).series[::20]
    series.to_csv(tmp_path / "series.csv")
    again = atmocorr.spectral_factor(tmp_path / "series.csv", "gainp-gainas-ge", model=model)
    assert again["sf"].to_numpy() == pytest.approx(series["sf"].to_numpy(), abs=1e-5)


@pytest.mark.parametrize(("sun", "version"), [("tsis-1", 3), ("g173", 1)])
def test_a_simulation_set_records_its_sun_and_keeps_it(sun, version, tmp_path):
    first = atmocorr.simulate(SKY, sun=sun, output=tmp_path / "set.nc", jobs=1)
    assert (first.attrs["format_version"], first.attrs.get("sun", "g173")) == (version, sun)
    again = atmocorr.simulate(tmp_path / "set.nc", jobs=1)
    assert np.array_equal(again["dni"], first["dni"])


def test_a_sites_spectra_agree_with_the_engine_on_their_own_conditions(days):
    spectra = atmocorr.predict((days[0][:2], days[1]), "cdte").spectra()
    assert atmocorr.compare(spectra, "cdte", models="builtin")["rmse"].iloc[0] < 1e-4


def test_a_fit_records_the_sun_of_its_source(days):
    assert atmocorr.fit(days, "cdte", form="sapm").source["sun"] == "tsis-1"
    assert atmocorr.fit(days, "cdte", form="ape", sun="g173").source["sun"] == "g173"
    grid = [atmocorr.fit("theristis", "cdte", form="sapm", sun=sun) for sun in (None, "tsis-1")]
    assert [model.source.get("sun") for model in grid] == [None, "tsis-1"]


@pytest.mark.parametrize("model", ["spectrl2", "theristis", "pvlib-first-solar"])
def test_a_model_with_its_own_sun_warns_only_if_another_was_chosen(days, model):
    default, chosen = (atmocorr.predict(days, "cdte", model=model, sun=s) for s in (None, "tsis-1"))
    assert not sun_warnings(default)
    assert len(sun_warnings(chosen)) == 1
    assert "TSIS" not in default.sources["sun"]


def test_an_engine_with_its_own_sun_does_not_record_another():
    with warns("option-unused", "spectrl2"):
        spectra = atmocorr.simulate(SKY, engine="spectrl2", sun="tsis-1", jobs=1)
    assert "sun" not in spectra.attrs


def test_a_table_cannot_mix_suns():
    mixed = SKY.assign(sun_code=[0, 1])
    with raises("invalid-value", "sun_code"):
        atmocorr.spectral_factor(mixed, "gainp-gainas-ge")
    chosen = atmocorr.spectral_factor(mixed, "gainp-gainas-ge", sun="g173")
    assert chosen.equals(atmocorr.spectral_factor(SKY, "gainp-gainas-ge"))
