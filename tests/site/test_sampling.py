"""The sampling interval, on synthetic sites whose long-term answer is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from atmocorr._conditions import calendar
from atmocorr._conditions.site import Site
from atmocorr._site.averages import average
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.periods import YEAR
from atmocorr._site.uncertainty.sampling import daily_deviations, sampling_margins
from tests.marks import slow_except

pytestmark = pytest.mark.filterwarnings("ignore::atmocorr.DataWarning")


def autocorrelated(rng, size, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(size + 50))[50:]


def climate(rng, years, year_effect):
    """Return daily SF and energy, with seasons, autocorrelated AOD and differences by year."""
    dates = np.arange("2001", str(2001 + years), dtype="datetime64[D]")
    summer = -np.cos(2 * np.pi * calendar.day_of_year(dates) / 365.25)
    year_anomaly = year_effect * rng.standard_normal(years)[calendar.year_of(dates) - 2001]
    aod = 0.15 * np.exp(0.4 * summer + 0.55 * autocorrelated(rng, len(dates), 0.6) + year_anomaly)
    sf = 0.98 + 0.02 * summer - 0.25 * aod + 0.006 * autocorrelated(rng, len(dates), 0.7)
    return dates, summer, sf, (7 + 2 * summer) * np.exp(-1.2 * aod)


def observed_days(rng, summer, seen):
    """Return a mask of observed days, with gaps for clouds, a rainy season and calibration."""
    kept = autocorrelated(rng, len(summer), 0.6) + 0.6 * summer > np.quantile(
        rng.standard_normal(999) * 1.1, 1 - seen
    )
    for start in rng.integers(0, len(kept), max(1, len(kept) // 500)):
        kept[start : start + rng.integers(10, 60)] = False
    return kept


def timeline_of(dates, energy):
    noon = pd.DatetimeIndex(dates + np.timedelta64(43200, "s"), tz="UTC")
    site, own = Site("Synthetic", 0.0, 0.0, 0.0), {}
    conditions = pd.DataFrame(index=noon)
    return Timeline(
        site,
        Installation(parse_mounting("direct")),
        conditions,
        energy,
        1.0,
        dates,
        dates,
        own,
        "clear",
    )


@pytest.mark.parametrize(
    ("years", "seen", "year_effect"),
    slow_except(
        [
            (1, 0.3, 0.0),
            (1, 0.7, 0.0),
            (2, 0.5, 0.05),
            (3, 0.3, 0.1),
            (5, 0.5, 0.15),
            (12, 0.4, 0.15),
        ],
        0,
    ),
)
def test_the_interval_covers_the_long_term_answer(years, seen, year_effect):
    rng = np.random.default_rng(years)
    _, _, sf, energy = climate(rng, 4000, year_effect)
    truth = np.average(sf, weights=energy)
    covered = []
    while len(covered) < 250:
        dates, summer, sf, energy = climate(rng, years, year_effect)
        kept = observed_days(rng, summer, seen)
        timeline = timeline_of(dates[kept], energy[kept])
        if timeline.has_year:
            error = average(timeline, sf[kept]).annual - truth
            margins = sampling_margins(timeline, daily_deviations(timeline, sf[kept]))
            covered.append(abs(error) <= margins[YEAR])
    assert 0.90 <= np.mean(covered) <= 0.99


def test_independent_days_give_the_textbook_interval(predict):
    water = 2 + 0.2 * np.random.default_rng(0).standard_normal(365)  # 0.01 in the gauge's SF.
    result = predict(pd.date_range("2001", periods=365), latitude=0.0, precipitable_water=water)
    margin = result.annual["interval"]["parts_percent"]["sampling"]
    assert margin == pytest.approx(1.96 / np.sqrt(365), rel=0.15)


def test_one_day_a_month_gives_an_unknown_sampling_error(predict):
    dates = pd.date_range("2001", periods=12, freq="MS") + pd.Timedelta(days=9)
    result = predict(dates, latitude=0.0, precipitable_water=np.linspace(1, 3, 12))
    assert result.annual["interval"]["parts_percent"]["sampling"] is None
