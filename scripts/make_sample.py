"""Write data/simulated_site.lev20: a simulated year in AERONET's Version 3 daily layout.

The site is made up. Its climate is Mediterranean: dry, clean winters with many cloudy days, and
moist summers with spells of desert dust. Run ``python scripts/make_sample.py``.
"""

from pathlib import Path

import numpy as np
import pandas as pd

TARGET = Path(__file__).parent.parent / "data" / "simulated_site.lev20"
CHANNELS = np.array([1020, 870, 675, 500, 440, 380, 340])
ALPHA_CHANNELS = np.isin(CHANNELS, [440, 500, 675, 870])

HEADER = """\
AERONET Version 3;
Simulated_Site
Version 3: AOD Level 2.0
SIMULATED DATA in AERONET's layout, from atmocorr's scripts/make_sample.py. Nothing was measured.
Contact: PI=none; PI Email=none
Daily Averages,UNITS can be found at,,, https://aeronet.gsfc.nasa.gov/new_web/units.html
"""


def weather_noise(rng: np.random.Generator, days: int, autocorrelation: float) -> np.ndarray:
    """Return first-order autoregressive daily noise with unit variance."""
    noise = rng.standard_normal(days)
    for day in range(1, days):
        noise[day] = autocorrelation * noise[day - 1] + np.sqrt(1 - autocorrelation**2) * noise[day]
    return noise


def sample_text() -> str:
    rng = np.random.default_rng(2016)
    dates = pd.date_range("2023-01-01", "2023-12-31")
    days = len(dates)
    summer = -np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / days)

    haze = 0.075 * np.exp(0.15 * summer + 0.4 * weather_noise(rng, days, 0.6))
    dust = 0.035 * np.exp(0.8 * summer + 0.9 * weather_noise(rng, days, 0.7))
    water = 1.3 * np.exp(0.4 * summer + 0.22 * weather_noise(rng, days, 0.6))
    x = np.log(CHANNELS / 500)
    aod = haze[:, None] * np.exp(-1.6 * x - 0.5 * x**2) + dust[:, None] * np.exp(-0.05 * x)
    alpha = -np.polyfit(x[ALPHA_CHANNELS], np.log(aod[:, ALPHA_CHANNELS]).T, 1)[0]
    points = rng.integers(5, 60, days)

    table = pd.DataFrame(
        {
            "Date(dd:mm:yyyy)": dates.strftime("%d:%m:%Y"),
            "Time(hh:mm:ss)": "12:00:00",
            "Day_of_Year": dates.day_of_year,
            **{f"AOD_{channel}nm": aod[:, i] for i, channel in enumerate(CHANNELS)},
            "Precipitable_Water(cm)": water,
            "440-870_Angstrom_Exponent": alpha,
            "N[AOD_500nm]": points,
            "N[Precipitable_Water(cm)]": points,
            "Data_Quality_Level": "lev20",
            "AERONET_Site_Name": "Simulated_Site",
            "Site_Latitude(Degrees)": 37.0,
            "Site_Longitude(Degrees)": -4.0,
            "Site_Elevation(m)": 600.0,
        }
    )
    has_observations = rng.random(days) < 0.75 + 0.2 * summer
    return HEADER + table[has_observations].to_csv(
        index=False, float_format="%.6f", lineterminator="\n"
    )


if __name__ == "__main__":
    TARGET.write_text(sample_text(), encoding="ascii", newline="\n")
