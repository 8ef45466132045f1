"""The papers' spectral indices of a site by month and year, from simulated spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from atmocorr._conditions.columns import WATER, Array
from atmocorr._conditions.planes import reference_of
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._engines import load_engine
from atmocorr._models.simulated import simulate
from atmocorr._site.annual.ape import ape_curves
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.averages import average, ratio, yearly_averages
from atmocorr._site.timeline import Timeline
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import APE_BAND, BLUE_EDGE, band_curve, trapezoid_weights
from atmocorr.indices._currents import z_of
from atmocorr.indices._useful import useful_band


def with_indices(results: Sequence[SiteResult]) -> list[SiteResult]:
    """Return the results with their indices, unless their steps were dropped or lack the water."""
    alike: dict[Timeline, list[SiteResult]] = {}
    for result in results:
        if result.indices is None and result.light:
            alike.setdefault(result.light.timeline, []).append(result)
    found: dict[SiteResult, dict[str, Any]] = {}
    for timeline, group in alike.items():
        if not timeline.origins[WATER].steps("unknown").any():
            devices = list(dict.fromkeys(result.device for result in group))
            years = sorted({year for result in group for year in result.gain.yearly})
            own = dict(zip(devices, _site_indices(timeline, devices, years), strict=True))
            found |= {result: own[result.device] for result in group}
    return [each.with_indices(found[each]) if each in found else each for each in results]


def _site_indices(
    timeline: Timeline, devices: Sequence[Device], years: Sequence[int]
) -> list[dict[str, Any]]:
    """Return each device's indices as the JSON has them, from one run of the engine."""
    bands = [(APE_BAND[0], BLUE_EDGE), *map(useful_band, devices)]
    curves = [*ape_curves().T, *map(band_curve, bands)]
    plane = timeline.plane
    simulation = simulate(load_engine(), timeline.conditions, devices, plane, curves)
    energy, photons, blue, *useful = simulation.readings
    reference = reference_spectrum(reference_of(plane)) * trapezoid_weights(standard_wavelength())
    rated = [reference @ curve / reference.sum() for curve in curves[-len(devices) :]]
    shape = {"ape": ratio(energy, photons), "blue_fraction": ratio(blue, energy)}
    spans = _Spans(timeline, years)
    of_shape = {name: spans.means(values) for name, values in shape.items()}
    return [
        spans.document(of_shape | _of_device(spans, factors, fraction, fraction / at_rating))
        for factors, fraction, at_rating in zip(simulation.factors, useful, rated, strict=True)
    ]


class _Spans:
    """What is averaged over: the year (or else the period), each month, and single years."""

    def __init__(self, timeline: Timeline, years: Sequence[int]) -> None:
        self.timeline, self.years = timeline, years

    def means(self, values: Array) -> Array:
        """Return the energy-weighted mean over each span."""
        found = average(self.timeline, values)
        yearly = yearly_averages(self.timeline, values) if self.years else {}
        return np.array([found.overall, *found.monthly, *(yearly[year] for year in self.years)])

    def document(self, indices: Mapping[str, Array | None]) -> dict[str, Any]:
        def row(span: int) -> dict[str, float | None]:
            return {n: None if each is None else float(each[span]) for n, each in indices.items()}

        months = [month for month in range(1, 13) if np.isfinite(row(month)["ape"] or np.nan)]
        return {
            **row(0),
            "monthly": [{"month": month, **row(month)} for month in months],
            "yearly": [{"year": year, **row(span)} for span, year in enumerate(self.years, 13)],
        }


def _of_device(
    spans: _Spans, factors: Factors, useful: Array, relative: Array
) -> dict[str, Array | None]:
    # The average spectrum weights each step by its irradiance a second time.
    bright = _Spans(replace(spans.timeline, irradiance=spans.timeline.irradiance**2), spans.years)
    subcells = dict(zip(factors.subcells, factors.values.T, strict=True))
    ratios = {
        f"smr_{upper}_{lower}": ratio(subcells[upper], subcells[lower])
        for upper, lower in combinations(subcells, 2)
    }
    means = {name: spans.means(values) for name, values in ratios.items()}
    first = next(iter(ratios), None)
    under_average = np.column_stack([bright.means(values) for values in subcells.values()])
    return {
        "smr": means[first] if first else None,
        "z": spans.means(np.asarray(z_of(ratios[first]))) if first else None,
        **means,
        "useful_fraction": spans.means(useful),
        "useful_fraction_ratio": spans.means(relative),
        "sauf": bright.means(relative),
        "sef": factors.connection.combine(under_average),
        "sf": spans.means(factors.sf),
    }
