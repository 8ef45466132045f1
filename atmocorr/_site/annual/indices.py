"""A site's monthly and annual spectral indices, calculated from simulated spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from atmocorr._conditions.columns import WATER, Array
from atmocorr._conditions.planes import reference_spectrum_name
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._engines import load_engine
from atmocorr._models.simulated import factors_from_currents, simulate
from atmocorr._site.annual.ape import ape_weighting_curves
from atmocorr._site.annual.ape_interval import relative_ape_margins
from atmocorr._site.annual.result import SiteResult
from atmocorr._site.averages import average, ratio, yearly_averages
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.estimate import Sampling
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import APE_BAND, BLUE_EDGE, band_curve, trapezoid_weights
from atmocorr.indices._bandgap import useful_band
from atmocorr.indices._currents import z_from_smr


def with_indices(results: Sequence[SiteResult]) -> list[SiteResult]:
    """Return the results with their spectral indices added.

    A result gets no indices if its time steps were not kept, or if the precipitable water is
    unknown.
    """
    by_timeline: dict[Timeline, list[SiteResult]] = {}
    for result in results:
        if result.indices is None and result.spectra_source:
            by_timeline.setdefault(result.spectra_source.timeline, []).append(result)
    indices: dict[SiteResult, dict[str, Any]] = {}
    for timeline, group in by_timeline.items():
        sampling = group[0].sampling
        if sampling and not timeline.origins[WATER].steps("unknown").any():
            devices = list(dict.fromkeys(result.device for result in group))
            years = sorted({year for result in group for year in result.gain.yearly})
            documents = _site_indices(timeline, sampling, devices, years)
            by_device = dict(zip(devices, documents, strict=True))
            indices |= {result: by_device[result.device] for result in group}
    return [
        result.with_indices(indices[result]) if result in indices else result for result in results
    ]


def index_radiometers(devices: Sequence[Device]) -> list[Device]:
    """Return the sensors of energy, photons and blue light, and of each device's useful band.

    A timeline that has their currents gives its indices without another run of the engine.
    """
    bands = [(APE_BAND[0], BLUE_EDGE), *map(useful_band, devices)]
    return [*_ape_radiometers(), *map(_band_radiometer, bands)]


# These are cached because a timeline finds a device's currents by the device's identity.
@cache
def _ape_radiometers() -> tuple[Device, ...]:
    return tuple(
        Device("radiometer", ("cell",), curve[:, None]) for curve in ape_weighting_curves().T
    )


@lru_cache(maxsize=256)
def _band_radiometer(band: tuple[float, float]) -> Device:
    return Device("radiometer", ("cell",), band_curve(band)[:, None])


def _site_indices(
    timeline: Timeline, sampling: Sampling, devices: Sequence[Device], years: Sequence[int]
) -> list[dict[str, Any]]:
    """Return each device's indices in the layout of the JSON output."""
    plane, radiometers = timeline.plane, index_radiometers(devices)
    curves = [radiometer.response[:, 0] for radiometer in radiometers]
    if timeline.currents.keys() >= {*devices, *radiometers}:
        currents = [timeline.currents[device] for device in devices]
        all_factors = factors_from_currents(load_engine(), timeline.conditions, currents)
        signals = (timeline.currents[radiometer] for radiometer in radiometers)
        readings = [ratio(signal.currents[:, 0], signal.irradiance) for signal in signals]
    else:
        simulation = simulate(load_engine(), timeline.conditions, devices, plane, curves)
        all_factors, readings = simulation.factors, simulation.readings
    energy, photons, blue, *useful = readings
    reference = reference_spectrum(reference_spectrum_name(plane)) * trapezoid_weights(
        standard_wavelength()
    )
    reference_fractions = [reference @ curve / reference.sum() for curve in curves[-len(devices) :]]
    shape = {"ape": ratio(energy, photons), "blue_fraction": ratio(blue, energy)}
    periods = _AveragingPeriods(timeline, years)
    shape_means = {name: periods.means(values) for name, values in shape.items()}
    margins = relative_ape_margins(timeline, sampling, [energy, photons])
    shape_means["ape_margin"] = margins * shape_means["ape"][: len(margins)]
    return [
        periods.document(
            shape_means | _device_indices(periods, factors, fraction, fraction / reference_fraction)
        )
        for factors, fraction, reference_fraction in zip(
            all_factors, useful, reference_fractions, strict=True
        )
    ]


class _AveragingPeriods:
    """The periods that indices are averaged over.

    In order, they are the whole year (or the observed days, if there is no annual result), the 12
    calendar months, and the individual years.
    """

    def __init__(self, timeline: Timeline, years: Sequence[int]) -> None:
        self.timeline, self.years = timeline, years

    @cached_property
    def spectrum_weighted(self) -> "_AveragingPeriods":
        """The periods for indices of the average spectrum, which weight by irradiance twice."""
        squared = replace(self.timeline, irradiance=self.timeline.irradiance**2)
        return _AveragingPeriods(squared, self.years)

    def means(self, values: Array) -> Array:
        """Return the energy-weighted mean of the values over each period."""
        averages = average(self.timeline, values)
        yearly = yearly_averages(self.timeline, values) if self.years else {}
        return np.array(
            [averages.overall, *averages.monthly, *(yearly[year] for year in self.years)]
        )

    def document(self, indices: Mapping[str, Array | None]) -> dict[str, Any]:
        def row(period: int) -> dict[str, float | None]:
            return {
                name: None if values is None else float(values[period])
                for name, values in indices.items()
                if values is None or period < len(values)  # Single years have no interval.
            }

        months = [month for month in range(1, 13) if np.isfinite(row(month)["ape"] or np.nan)]
        return {
            **row(0),
            "monthly": [{"month": month, **row(month)} for month in months],
            "yearly": [{"year": year, **row(period)} for period, year in enumerate(self.years, 13)],
        }


def _device_indices(
    periods: _AveragingPeriods, factors: Factors, useful: Array, relative: Array
) -> dict[str, Array | None]:
    spectrum_weighted = periods.spectrum_weighted
    subcells = dict(zip(factors.subcells, factors.values.T, strict=True))
    ratios = {
        f"smr_{upper}_{lower}": ratio(subcells[upper], subcells[lower])
        for upper, lower in combinations(subcells, 2)
    }
    means = {name: periods.means(values) for name, values in ratios.items()}
    top_ratio = next(iter(ratios), None)
    average_spectrum_factors = np.column_stack(
        [spectrum_weighted.means(values) for values in subcells.values()]
    )
    return {
        "smr": means[top_ratio] if top_ratio else None,
        "z": periods.means(np.asarray(z_from_smr(ratios[top_ratio]))) if top_ratio else None,
        **means,
        "useful_fraction": periods.means(useful),
        "useful_fraction_ratio": periods.means(relative),
        "sauf": spectrum_weighted.means(relative),
        "sef": factors.connection.combine(average_spectrum_factors),
        "sf": periods.means(factors.sf),
    }
