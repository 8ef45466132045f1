"""The accuracy of the closed forms against SMARTS and the default engine."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atmocorr
from atmocorr._conditions.columns import QUANTITIES
from atmocorr._conditions.planes import Plane
from atmocorr._models.forms import extended

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


@pytest.fixture(scope="module")
def reference_cell(shared):
    return atmocorr.load_device(shared / "reference/devices/triple_junction.csv", plane="direct")


@pytest.mark.parametrize(("form", "most"), [("theristis", 0.017), ("extended", 0.001)])
def test_held_out_error_on_the_papers_grid_through_smarts(shared, reference_cell, form, most):
    model = atmocorr.fit(shared / "reference/smarts_grid_sf.csv", reference_cell, form=form)
    table = atmocorr.compare(shared / "reference/smarts_grid_sf.csv", reference_cell, models=form)
    assert model.source["rows"] == 3264
    assert max(model.rmse, table.loc[form, "plain_rmse"]) <= most


@pytest.mark.parametrize("engine", ["builtin", "spectrl2"])
def test_held_out_error_on_the_wide_grid(triple, engine):
    table = atmocorr.compare("wide", triple, models=["extended", "theristis"], engine=engine)
    assert table.loc["extended", "weighted_rmse"] <= 0.006
    assert table.loc["theristis", "weighted_rmse"] > 0.03


def test_the_shipped_set_follows_the_aerosols_curvature(triple):
    sky = pd.DataFrame({"alpha_curvature": [-0.6, 0.4], "airmass_relative": 2.0, "aod500": 0.4})
    sky = sky.assign(precipitable_water=2.0, alpha=1.4)
    form, engine = (
        atmocorr.spectral_factor(sky, triple, model=model)["sf_top"].diff().iloc[1]
        for model in ("extended", "builtin")
    )
    assert abs(engine) > 0.01
    assert form == pytest.approx(engine, rel=0.2)


POSSIBLE = {
    name: st.floats(QUANTITIES[name].low, QUANTITIES[name].high)
    for name in ("airmass_relative", *extended.inputs(Plane.TILTED)[1:])
}


@pytest.mark.slow
@given(st.sampled_from(list(Plane)), st.fixed_dictionaries(POSSIBLE))
def test_no_possible_sky_gives_a_negative_or_exploding_factor(plane, sky):
    found = atmocorr.spectral_factor(pd.DataFrame([sky]), "a-si", model="extended", plane=plane)
    assert 0 <= found["sf"].item() <= 2.5


def test_left_and_right_of_the_sun_are_alike(skies):
    sky = skies(3, surface_tilt=40.0).iloc[[0, 0, 0]].assign(relative_azimuth=[70, -70, 290])
    assert np.ptp(atmocorr.spectral_factor(sky, "cdte", model="extended")["sf"]) < 1e-12
