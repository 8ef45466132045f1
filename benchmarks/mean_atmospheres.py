"""What a climatology or monthly means, in place of each day's atmosphere, do to a gain."""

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
        skies = [
            resource,
            replace(resource, weather=_own_clear_days(resource)),
            replace(resource, station=_monthly(record)),
        ]
        for results in zip(*(study.results(sky) for sky in skies), strict=True):
            daily, climatology, monthly = (100 * (each.annual - 1) for each in results)
            yield Figure(
                f"Annual gain in %, {record.site.name}, {results[0].device.name}",
                f"each day's atmosphere {daily:+.1f}",
                f"climatology {climatology:+.1f}, monthly means {monthly:+.1f}",
            )


def _own_clear_days(resource: Resource) -> SiteData:
    """Return the record's simulated days as a typical year, which takes the climatology."""
    beam, level = (
        site_timeline(resource, Installation(parse_mounting(plane)))
        for plane in ("direct", "horizontal")
    )
    height = np.cos(np.radians(level.conditions["apparent_zenith"]))
    data = pd.DataFrame({"dni": beam.irradiance, "ghi": level.irradiance}, level.conditions.index)
    data = data.assign(dhi=(data["ghi"] - data["dni"] * height).clip(lower=0))
    step = pd.Timedelta(hours=level.step_hours)
    return SiteData(
        resource.site, data, "instant", RowCount(len(data)), step=step, typical_year=True
    )


def _monthly(record: SiteData) -> SiteData:
    means = record.data.resample("D").mean().resample("MS").mean().dropna(subset="aod500")
    means.index += pd.Timedelta(days=14.5)
    return replace(record, data=means, averaging="monthly")
