"""The data and figures of a site's report. Each is calculated when a template first uses it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._report import site_figures, spectral_figures
from atmocorr._report.page import height_with_legend, height_with_rows, render_figure
from atmocorr._site.annual.cross_check import first_solar_sf
from atmocorr._site.annual.result import SiteResult

_MAX_RESPONSES_PER_FIGURE = 4


@dataclass(frozen=True, eq=False)
class SiteView:
    """The results of one site. The summary and the figures use each device's first model."""

    results: Sequence[SiteResult]

    @cached_property
    def groups(self) -> list[list[SiteResult]]:
        """The results of each device."""
        by_device: dict[object, list[SiteResult]] = {}
        for result in self.results:
            by_device.setdefault(result.device, []).append(result)
        return list(by_device.values())

    @property
    def first_results(self) -> list[SiteResult]:
        return [group[0] for group in self.groups]

    @property
    def hourly_results(self) -> list[SiteResult]:
        """Each device's first result that has time steps, if there is one."""
        return [next((r for r in group if r.steps), group[0]) for group in self.groups]

    @property
    def with_years(self) -> list[SiteResult]:
        return [result for result in self.hourly_results if len(result.gain.yearly) > 1]

    @cached_property
    def months(self) -> list[dict[Any, Any]]:
        """The calendar months that have a result."""
        records = self.results[0].facts.months.to_dict("records")
        return [
            {"name": MONTH_NAMES[i], "position": i, **month}
            for i, month in enumerate(records)
            if month["days"] or month["filled"]
        ]

    @cached_property
    def first_solar(self) -> list[tuple[SiteResult, float | None]]:
        """Each device's result in current, with the SF from First Solar's model if it applies."""
        return [(r.on_basis("current") or r, first_solar_sf(r)) for r in self.first_results]

    @cached_property
    def first_solar_differences(self) -> list[tuple[SiteResult, float, float]]:
        """Each compared result, with the devices' ratio in current: ours, then First Solar's."""
        checked = [(r, sf) for r, sf in self.first_solar if sf and r.basis == "current"]
        return [
            (result, result.gain.sf / other.gain.sf, sf / other_sf)
            for result, sf in checked
            if result.versus and not result.versus.is_itself
            for other, other_sf in checked
            if other.device.name == result.versus.device
        ]

    @cached_property
    def monthly_figure(self) -> str:
        return _figure_with_legend(site_figures.monthly_gains, self.first_results)

    @property
    def first_compared(self) -> list[SiteResult]:
        """The first results of the devices that are compared with another device."""
        return [r for r in self.first_results if r.versus and not r.versus.is_itself]

    @cached_property
    def difference_figure(self) -> str:
        return _figure_with_legend(site_figures.monthly_differences, self.first_compared)

    @cached_property
    def yearly_figure(self) -> str:
        return _figure_with_legend(site_figures.yearly_gains, self.with_years)

    @cached_property
    def hourly_figures(self) -> list[tuple[SiteResult, str]]:
        results = (result for result in self.hourly_results if result.steps)
        return [(result, render_figure(site_figures.hourly_gains, result)) for result in results]

    @cached_property
    def coverage_figure(self) -> str:
        return render_figure(site_figures.coverage, self.hourly_results[0])

    def atmosphere_figure(self, quantity: str) -> str:
        return render_figure(site_figures.atmosphere, self.results[0].facts, quantity)

    @cached_property
    def spectra(self) -> list[dict[str, Any]]:
        """For each plane, the figures of the responses and of the site's mean spectrum."""
        by_plane: dict[str, list[SiteResult]] = {}
        for result in self.first_results:
            by_plane.setdefault(result.facts.plane, []).append(result)
        return [_spectra_entry(results) for results in by_plane.values()]

    @cached_property
    def limiting(self) -> list[dict[str, Any]]:
        """For each multijunction device, the data on which subcell limits the current."""
        return [_limiting_entry(g) for g in self.groups if len(g[0].device.subcells) > 1]

    @cached_property
    def spreads(self) -> list[dict[str, Any]]:
        """For each device with several models, the data on how much the models differ."""
        return [_spread_entry(group) for group in self.groups if len(group) > 1]


def _figure_with_legend(draw: Any, results: Sequence[SiteResult]) -> str:
    """Render a figure that has one data series for each result, with a legend."""
    height = height_with_legend(site_figures.result_labels(results))
    return render_figure(draw, results, height=height)


def _spectra_entry(results: Sequence[SiteResult]) -> dict[str, Any]:
    source, devices = results[0].spectra_source, [result.device for result in results]
    plane = source.timeline.plane if source else results[0].facts.plane
    spectra = spectral_figures.spectra_in_bands(plane, source and source.mean_spectrum(), devices)
    pictures = []
    for start in range(0, len(devices), _MAX_RESPONSES_PER_FIGURE):
        shown = devices[start : start + _MAX_RESPONSES_PER_FIGURE]
        height = height_with_legend([*(device.name for device in shown), *spectra])
        pictures.append(render_figure(spectral_figures.responses, shown, spectra, height=height))
    has_site_spectrum = spectral_figures.SITE_SPECTRUM in spectra
    return {
        "plane": results[0].facts.plane,
        "pictures": pictures,
        "ratio": has_site_spectrum and render_figure(spectral_figures.spectrum_difference, spectra),
    }


def _limiting_entry(group: Sequence[SiteResult]) -> dict[str, Any]:
    with_limiting = [result for result in group if result.details.limiting]
    has_time_steps = with_limiting and with_limiting[0].steps
    return {
        "device": group[0].device,
        "results": with_limiting,
        "picture": render_figure(site_figures.limiting_subcells, with_limiting[0])
        if has_time_steps
        else None,
    }


def _spread_entry(group: Sequence[SiteResult]) -> dict[str, Any]:
    ranked = sorted(group, key=lambda result: result.gain.sf)
    height = height_with_rows(len(group))
    return {
        "results": group,
        "low": ranked[0],
        "high": ranked[-1],
        "picture": render_figure(site_figures.annual_gains, group, height=height),
    }
