"""The public plot functions draw the right numbers, from what the public interface gives."""

import io
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pvlib
import pytest
from matplotlib.figure import Figure

import atmocorr
from atmocorr import indices, plot
from atmocorr._api.predict import Prediction
from atmocorr._report import world_map
from tests.expect import raises


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture(scope="module")
def grid():
    """Conditions, and an SF whose slopes are -0.3 AM against AOD and 0.01 ln AM against water."""
    axes = {
        "airmass_relative": [1.0, 2.0, 4.0],
        "aod500": [0.1, 0.2, 0.4],
        "precipitable_water": [1.0, 3.0],
    }
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    airmass, aod, water = table.to_numpy().T
    return table, pd.Series(1 - 0.3 * airmass * aod + 0.01 * np.log(airmass) * water, name="sf_top")


@pytest.fixture(scope="module")
def uniqueness():
    reference = pvlib.spectrum.get_reference_spectra()["global"]
    ripples = np.outer(np.linspace(-0.02, 0.02, 30), np.sin(reference.index / 40))
    spectra = pd.DataFrame((1 + ripples) * reference.to_numpy(), columns=reference.index)
    return indices.ape_uniqueness(spectra)


@pytest.fixture(scope="module")
def arguments(predictions, grid, uniqueness, compared):
    several, (conditions, sf) = predictions["years"], grid
    return {
        "annual_gains": [several],
        "ape_law": ["sevillano-2023-cdte"],
        "atmosphere": several[:1],
        "band_variation": [uniqueness],
        "coverage": several[:1],
        "errors": [conditions, sf + 0.01, sf],
        "hourly_gains": several[:1],
        "limiting_subcells": predictions["filled"],
        "monthly_gains": [several],
        "predicted_against_reference": [sf + 0.01, sf],
        "ranking": [compared.table()],
        "response": ["gainp-gainas-ge-pmma"],
        "slopes": [conditions, sf],
        "spectral_factor": [conditions, sf],
        "yearly_gains": [several],
    }


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found.get_xydata().T


@pytest.mark.parametrize("name", plot.__all__)
def test_function_returns_its_axes_with_units_and_changes_no_setting(arguments, ax, name):
    before = dict.copy(matplotlib.rcParams)
    assert getattr(plot, name)(*arguments[name], ax=ax) is ax
    assert ax.has_data()
    assert dict.copy(matplotlib.rcParams) == before
    labels = [text for own in ax.figure.axes for text in (own.get_xlabel(), own.get_ylabel())]
    assert ax.get_xlabel()
    assert all(re.fullmatch(r"|Month|Year|.+ \(.+\)", text.split("\n")[0]) for text in labels)


def test_without_axes_a_pyplot_figure_is_made_and_none_is_left_by_an_error(predictions):
    from matplotlib import pyplot

    with raises("result-not-available", "no limiting subcell"):
        plot.limiting_subcells(predictions["short"][0])
    assert pyplot.get_fignums() == []
    figure = plot.coverage(predictions["short"][0]).figure
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)


def test_monthly_bars_stand_at_their_months_and_filled_ones_are_hollow(predictions, ax):
    (site,) = predictions["filled"]
    bars = plot.monthly_gains(site, ax=ax).patches
    assert {round(bar.get_center()[0]): bar.get_height() for bar in bars} == pytest.approx(
        site.monthly["gain_percent"].to_dict()
    )
    assert [bar.get_facecolor() == (1, 1, 1, 1) for bar in bars] == [False] * 10 + [True] * 2


def test_hour_map_and_limiting_shares_agree_with_the_series(predictions, ax):
    (site,) = predictions["filled"]
    march = site.series[site.series.index.month == 3]
    morning = march[(march.index - pd.Timedelta(minutes=16)).hour == 8]  # The site is at 4 W.
    expected = 100 * (np.average(morning["sf"], weights=morning["irradiance"]) - 1)
    assert plot.hourly_gains(site, ax=ax).collections[0].get_array()[8, 2] == pytest.approx(
        expected
    )

    top = plot.limiting_subcells(site, ax=Figure().add_subplot()).containers[0]
    share = np.average(march["limiting_subcell"].cat.codes == 0, weights=march["irradiance"])
    assert top[2].get_height() == pytest.approx(100 * share)


def test_coverage_shows_a_year_without_data_as_a_gap(predictions, ax):
    days = plot.coverage(predictions["years"][0], ax=ax).collections[0].get_array()
    assert days.filled(0).tolist() == [[3] * 12, [0] * 12, [3] * 12]


def test_annual_gains_span_the_interval_and_mark_a_short_period(predictions, ax):
    site = predictions["years"][0]
    plot.annual_gains([site, *predictions["short"]], ax=ax)
    ends, interval = ax.collections[0].get_segments()[0][:, 0], site.annual["interval"]
    assert ends == pytest.approx([interval["low_percent"], interval["high_percent"]])
    assert [text.get_text() for text in ax.get_yticklabels()] == [
        "cdte",
        "tandem\n(observed days)",
    ]


@pytest.mark.parametrize(
    ("against", "slope"),
    [("aod500", lambda am: -0.3 * am), ("precipitable_water", lambda am: 0.01 * np.log(am))],
)
def test_slopes_are_right_on_a_grid_with_holes(grid, ax, against, slope):
    conditions, sf = (table.drop(index=[0, 7, 17]) for table in grid)
    sf[8] = np.nan
    airmass, found = line(plot.slopes(conditions, sf, against=against, ax=ax), "top")
    assert airmass.tolist() == [1, 2, 4]
    assert found == pytest.approx(slope(airmass))


def test_errors_are_predicted_minus_reference(grid, ax):
    conditions, sf = grid
    plot.errors(conditions, pd.DataFrame({"high": sf + 0.02}), sf, against="aod500", ax=ax)
    x, y = ax.lines[0].get_xydata().T
    assert x.tolist() == conditions["aod500"].tolist()
    assert y == pytest.approx(0.02)


def test_reference_is_along_the_bottom(grid, ax):
    x, y = plot.predicted_against_reference(2 * grid[1], grid[1], ax=ax).lines[0].get_xydata().T
    assert y == pytest.approx(2 * x)
    assert ax.get_xlim() == ax.get_ylim()


def test_law_gives_one_at_the_reference_ape_and_marks_extrapolation(ax):
    months = pd.DataFrame({"ape": [1.7, 1.88], "sf": [0.9, 1.0]})
    plot.ape_law("sevillano-2023-cdte", months=months, ax=ax)
    assert np.interp(1.876, *line(ax, "sevillano-2023-cdte")) == pytest.approx(1.0, abs=0.003)
    assert line(ax, "extrapolated")[0].min() == 1.7


def test_a_fitted_law_is_drawn_with_its_own_months(ax):
    ape = np.linspace(1.82, 1.92, 12)
    months = pd.DataFrame({"ape": ape, "smm": 0.25 + 0.4 * ape + 0.001 * (-1) ** np.arange(12)})
    plot.ape_law(atmocorr.fit(months, "cdte", form="ape"), ax=ax)
    (points,) = (each for each in ax.lines if len(each.get_xdata()) == 12)
    assert points.get_xydata() == pytest.approx(months.to_numpy())


def test_response_is_drawn_over_the_spectrum_that_rates_the_device(ax):
    plot.response("gainp-gainas-ge", ax=ax)
    wavelength, top = line(ax, "top")
    assert 0.8 < np.interp(550, wavelength, top) * 1239.84 / 550 < 1  # As a quantum efficiency.
    peak = ax.figure.axes[1].collections[0].get_paths()[0].vertices[:, 1].max()
    assert peak == pytest.approx(pvlib.spectrum.get_reference_spectra()["direct"].max())


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_are_not_rendered_as_mathtext(results, odd_name, ax):
    plain = results["law"][0]
    names = [odd_name, "$1 and $2", r"\$x\$"]
    sites = [Prediction(replace(plain, device=replace(plain.device, name=n))) for n in names]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot.monthly_gains(sites, ax=ax).figure.savefig(svg := io.StringIO(), format="svg")
    assert len(ax.get_legend().get_texts()) == 3
    assert all(text in svg.getvalue() for text in [r"$\frac{$", *names[1:]])


def test_wrong_input_is_refused_with_its_cause(predictions, grid, ax):
    conditions, sf = grid
    (law,) = predictions["law"]
    scattered = conditions.assign(airmass_relative=np.linspace(1, 5, len(sf)))
    refusals = {
        ("inconsistent-inputs", "same index"): lambda: plot.spectral_factor(
            conditions, sf[::-1], ax=ax
        ),
        ("too-little-data", "need a grid"): lambda: plot.slopes(scattered, sf, ax=ax),
        ("unknown-name", "Did you mean 'aod500'"): lambda: plot.errors(
            conditions, sf, sf, against="aod", ax=ax
        ),
        ("invalid-option", "one Series"): lambda: plot.predicted_against_reference(
            sf, sf.to_frame(), ax=ax
        ),
        ("result-not-available", "only monthly and annual"): lambda: plot.hourly_gains(law, ax=ax),
        ("invalid-option", "atmocorr.predict"): lambda: plot.monthly_gains(law.monthly, ax=ax),
        ("missing-column", "atmocorr.compare"): lambda: plot.ranking(conditions, ax=ax),
        ("model-not-applicable", "not an SMM-APE law"): lambda: plot.ape_law(
            atmocorr.load_model("theristis-2016"), ax=ax
        ),
    }
    for (code, message), call in refusals.items():
        with raises(code, message):
            call()


@pytest.mark.parametrize(("latitude", "longitude", "land"), [(20, 15, True), (-20, -15, False)])
def test_map_puts_a_site_in_the_sahara_on_land_and_one_in_the_atlantic_at_sea(
    results, ax, latitude, longitude, land
):
    (result,) = results["law"]
    site = replace(result.facts.site, latitude=latitude, longitude=longitude)
    world_map.site_map(ax, [replace(result, facts=replace(result.facts, site=site))])
    assert ax.collections[1].get_offsets().tolist() == [[longitude, latitude]]
    x, y = ax.transData.transform((longitude, latitude))
    pointer = matplotlib.backend_bases.MouseEvent("motion_notify_event", ax.figure.canvas, x, y)
    assert ax.images[0].get_cursor_data(pointer) == land
