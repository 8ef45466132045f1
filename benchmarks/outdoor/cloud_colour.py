"""The colour of cloud: photosynthetically active radiation (PAR) divided by GHI."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import IRRADIANCE
from benchmarks.measuring import Figure
from benchmarks.outdoor.scoring import (
    model_figure,
    read_in_utc,
    rms,
    sf_ratios,
    water_from_humidity,
)

# Among pvlib's module types, amorphous silicon has the wavelength range closest to that of a
# quantum sensor.
PAR_PEERS = ("spectrl2", "pvlib-first-solar:asi", "pvlib-pvspec:asi", "pvlib-caballero:asi")
TOWERS = {"US-Bi1": (38.099, -121.499, -8), "US-Whs": (31.744, -110.052, -7)}
SURFRAD = {"Desert Rock": (36.624, -116.019, 1007), "Penn State": (40.720, -77.931, 376)}


def towers(folder: Path) -> Iterator[Figure]:
    """Yield the errors of the PAR / GHI ratio at two flux towers.

    The ratios are divided by each month's clear-sky median, which removes calibration errors.
    """
    for site, (latitude, longitude, hours) in TOWERS.items():
        log = read_in_utc(folder / "outdoor/towers_par.csv", "time_local_standard_mid", hours)
        log = log[log.pop("site") == site]
        saturation = 0.6108 * np.exp(17.27 * log["temp_air"] / (log["temp_air"] + 237.3))
        water = water_from_humidity(log["temp_air"], 100 * log["vapour_kpa"] / saturation)
        ratio = (log["par"] / log["ghi"])[log["ghi"] > 50]
        plausible = ratio.between(1.7, 2.6).groupby(ratio.index.strftime("%Y-%m")).transform("mean")
        kept = (ratio.between(1.2, 3) & (plausible >= 0.8)).reindex(log.index, fill_value=False)
        log = log[["ghi"]].assign(
            par=log["par"].where(kept & (log["temp_air"] > 3)),
            pressure=1000 * log["pressure_kpa"],
            aod500=0.07,
            precipitable_water=water,
        )
        place = {"latitude": latitude, "longitude": longitude}
        ratios, index = sf_ratios(log, "quantum-sensor", (*PAR_PEERS, "all-sky:stock"), **place)
        month = ratios.index.strftime("%Y-%m")
        sunny = ratios.where(index.between(0.92, 1.08), axis=0).groupby(month).transform("median")
        errors = 100 * (ratios / sunny - 1)[index < 0.5].dropna()
        name = f"{site}, PAR in {len(errors)} cloudy half-hours: median error"
        yield model_figure(name, errors.median(), max_error=1.5)


def helsinki(folder: Path) -> Iterator[Figure]:
    """Yield the errors of the PAR / GHI ratio, relative to the median of the sunny rows.

    A second sensor measures the diffuse fraction of PAR.
    """
    log = read_in_utc(folder / "outdoor/helsinki_par.csv", "time_as_stamped", 3).shift(freq="5min")
    ghi = log["ghi"] + 4.0  # The pyranometer reads -4 W/m2 at night.
    diffuse = (log["bf5_diffuse"] / log["bf5_total"].where(log["bf5_total"] > 0)).clip(0, 1)
    log = log[["par"]].assign(
        ghi=ghi, dhi=ghi * diffuse * (0.75 + 0.25 * diffuse), aod500=0.08, precipitable_water=2.0
    )
    # The mast stands in fields that are too small for the land-cover map. `land` is the map's own
    # spectrum for cropland.
    for surroundings, max_error in (("land", 2.0), (None, None)):
        options = {"latitude": 60.227, "longitude": 25.018, "surroundings": surroundings}
        ratios, index = sf_ratios(log, "quantum-sensor", PAR_PEERS, **options)
        fraction = diffuse[ratios.index]
        errors = 100 * (ratios / ratios[fraction < 0.3].median() - 1)
        for sky, rows in {"thin": index >= 0.3, "thick": index < 0.3}.items():
            overcast = errors[rows & (fraction > 0.9)]
            name = (
                f"Helsinki, PAR in {len(overcast)} rows of {sky} overcast, surroundings "
                f"{surroundings or 'by default'}: median error"
            )
            yield model_figure(name, overcast.median(), max_error=max_error)


def surfrad(folder: Path) -> Iterator[Figure]:
    """Yield the errors of ten-minute PAR / GHI ratios at two SURFRAD stations.

    The sensors' own calibration and the measured albedo are used.
    """
    table = read_in_utc(folder / "outdoor/surfrad_par.csv", "time_utc")

    def errors(site: str, **options: Any) -> pd.DataFrame:
        log = table[table["site"] == site].drop(columns="site").resample("10min").mean()
        log = log.dropna().shift(freq="270s")
        log = log[list(IRRADIANCE)].assign(
            par=4.6 * log["par"],
            albedo=(log["up"] / log["ghi"]).clip(0.01, 1),
            pressure=100 * log["pressure_hpa"],
            aod500=0.04,
            precipitable_water=water_from_humidity(log["temp_air"], log["rh"]),
        )
        place = dict(zip(("latitude", "longitude", "elevation"), SURFRAD[site], strict=True))
        return 100 * (sf_ratios(log, "quantum-sensor", PAR_PEERS, **place, **options)[0] - 1)

    for ground, max_error in ((None, 1.5), ("sand", 1.5), ("soil", None)):
        results = errors("Desert Rock", ground=ground)
        name = (
            f"Desert Rock, {len(results)} rows, ground {ground or 'by default'}: mean / RMS error"
        )
        yield model_figure(name, pd.DataFrame([results.mean(), rms(results)]), max_error=max_error)
    results = errors("Penn State")
    sunny, snowy = (results.loc[day].median() for day in ("2017-01-01", "2017-01-10"))
    name = "Penn State: median error under overcast over snow minus that in sun / that in sun"
    yield model_figure(name, pd.DataFrame([snowy - sunny, sunny]), max_error=5.0)
