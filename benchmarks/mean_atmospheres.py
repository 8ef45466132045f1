"""Measure how the gain changes when a climatology or monthly means replace the daily atmosphere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._api.study import plan_study
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site_data import SiteData
from atmocorr._io.sites import read_resource
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.geometry.mountings import parse_mounting
from atmocorr._site.timeline import site_timeline
from atmocorr._site.weather.resource import Resource
from benchmarks.measuring import Figure, reference_data

FILES = (
    "v3_web_daily_Beijing-CAMS.csv",
    "v3_allpoints_Sao_Paulo_2017.lev20",
    "v3_web_daily_CalTech.csv",
)


def figures() -> Iterator[Figure]:
    study = plan_study(["gainp-gainas-ge", "cdte"], [], None, {})
    for name in FILES:
        resource = read_resource(reference_data() / "aeronet" / name, None, {})
        record = resource.station
        variants = [
            resource,
            replace(resource, weather=_clear_typical_year(resource)),
            replace(resource, station=_monthly_means(record)),
        ]
        for results in zip(*(study.results(variant) for variant in variants), strict=True):
            daily, climatology, monthly = (100 * (result.gain.sf - 1) for result in results)
            yield Figure(
                f"Annual gain in %, {record.site.name}, {results[0].device.name}",
                f"each day's atmosphere {daily:+.1f}",
                f"climatology {climatology:+.1f}, monthly means {monthly:+.1f}",
            )


def _clear_typical_year(resource: Resource) -> SiteData:
    """Return the station's simulated clear days as a typical year.

    A typical year has no real dates, so it is combined with the station's climatology.
    """
    beam, horizontal = (
        site_timeline(resource, Installation(parse_mounting(plane)), for_averages=False)
        for plane in ("direct", "horizontal")
    )
    cos_zenith = np.cos(np.radians(horizontal.conditions["apparent_zenith"]))
    data = pd.DataFrame(
        {"dni": beam.irradiance, "ghi": horizontal.irradiance}, horizontal.conditions.index
    )
    data = data.assign(dhi=(data["ghi"] - data["dni"] * cos_zenith).clip(lower=0))
    step = pd.Timedelta(hours=np.max(horizontal.step_hours))
    return SiteData(
        resource.site, data, "instant", RowCount(len(data)), step=step, typical_year=True
    )


def _monthly_means(record: SiteData) -> SiteData:
    means = record.data.resample("D").mean().resample("MS").mean().dropna(subset="aod500")
    means.index += pd.Timedelta(days=14.5)
    return replace(record, data=means, averaging="monthly")
