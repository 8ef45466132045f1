import numpy as np
import pandas as pd
import pytest

import atmocorr


@pytest.fixture(scope="session")
def gauge():
    """A model whose SF is 0.9 + 0.05 x precipitable water, so that a test can set the SF."""
    random = np.random.default_rng(0)
    table = pd.DataFrame({"airmass_relative": random.uniform(1, 38, 200)})
    table["precipitable_water"] = random.uniform(0.5, 4, 200)
    table["sf"] = 0.9 + 0.05 * table["precipitable_water"]
    return atmocorr.fit(table, "cdte", form="first-solar", plane="horizontal")


@pytest.fixture(scope="session")
def predict(gauge):
    """Predict with the gauge from times and columns; a daily row needs only its date."""

    def run(times, plane="horizontal", latitude=37.0, longitude=-4.0, **columns):
        table = pd.DataFrame({"time": pd.Index(times).astype(str)})
        table = table.assign(**{"aod500": 0.1, "precipitable_water": 1.4, **columns})
        place = {"latitude": latitude, "longitude": longitude, "elevation": 0}
        model = gauge if plane == "horizontal" else "pvlib-first-solar"
        return atmocorr.predict(table, "cdte", model=model, plane=plane, **place)

    return run
