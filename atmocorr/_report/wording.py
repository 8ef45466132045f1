"""The sentences and number formats that the terminal and the reports share, in plain ASCII."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

from atmocorr._codes import WarningCode
from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._devices.library import LIBRARY
from atmocorr._errors import Diagnostic, counted
from atmocorr._io.formats.aeronet import ACKNOWLEDGEMENT as AERONET_ACKNOWLEDGEMENT
from atmocorr._site.annual.result import SiteFacts, SiteResult, Versus, gain_percent
from atmocorr._site.atmosphere.best_source import REPORTED_QUANTITIES
from atmocorr._site.uncertainty.intervals import Interval

_POWER_NOTE = (
    "The gain in maximum power differs from the gain in short-circuit current, because the fill "
    "factor of a series-connected multijunction cell rises with current mismatch. Use the gain "
    "in power for a yield estimate."
)
BASIS_NAMES = {"current": "short-circuit current", "power": "power"}
# These warnings are shown before all others, in this order. A "suspect-" code comes before them.
_MAJOR_WARNINGS: tuple[WarningCode, ...] = (
    *("simulated-data", "no-annual-result", "outside-model-range", "unmeasured-aerosol"),
    *("clouds-ignored", "rear-face-ignored", "ground-ignored", "model-skipped", "weak-fit"),
    *("distant-station", "sparse-data", "months-filled", "sensor-outage", "file-truncated"),
    *("clear-sky-assumed", "water-estimated", "aerosol-estimated", "atmosphere-assumed"),
)
# These are shown last. They say only that a part of the input was not needed.
_MINOR_WARNINGS: tuple[WarningCode, ...] = ("column-unused", "text-altered")


def most_important_first(warnings: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Sort warnings by how much they can affect the result. Equal ones keep their order."""

    def rank(warning: Diagnostic) -> int:
        if warning.code.startswith("suspect-"):
            return -1
        if warning.code in _MAJOR_WARNINGS:
            return _MAJOR_WARNINGS.index(warning.code)
        return len(_MAJOR_WARNINGS) + (1 if warning.code in _MINOR_WARNINGS else 0)

    return sorted(warnings, key=rank)


def gain_definition(results: Sequence[SiteResult]) -> str:
    """Return sentences that define the spectral gain of these results."""
    exception = (
        " unless marked as power" if results[0].basis != "power" and power_note(results) else ""
    )
    return (
        f"Spectral gain is in % of {BASIS_NAMES[results[0].basis]}{exception}. It is relative to "
        "the ASTM G173 reference spectrum, and weighted by energy. A negative gain is a loss."
    )


def power_note(results: Sequence[SiteResult]) -> str:
    """Return a note on why the gains in power and in current differ.

    Return "" unless a series-connected multijunction cell has a gain in power.
    """
    return (
        _POWER_NOTE
        if any(result.device.is_series_stack and result.in_power for result in results)
        else ""
    )


def reference_notes(results: Sequence[SiteResult]) -> Iterator[str]:
    """Yield notes on the reference irradiance, if it is not that of a pyranometer on the front."""
    for sensor in dict.fromkeys(
        result.device.sensor.name for result in results if result.device.sensor
    ):
        yield (
            f"The gains are relative to the reading of a {sensor} reference cell, and are "
            "weighted by that reading."
        )
    if any(result.details.faces for result in results):
        yield (
            "The spectral gain of a bifacial module does not include its bifacial gain. It is "
            "relative to the front irradiance plus the rear irradiance times the bifaciality. "
            "Apply it in addition to a yield program's bifacial gain."
        )


def generic_response_note(results: Sequence[SiteResult]) -> str:
    """Return a sentence that names the devices with a generic spectral response.

    Return "" if all of them are library devices, because their names do not suggest a real module.
    """
    names = list(dict.fromkeys(r.device.name for r in results if r.device.has_generic_response))
    if all(name in LIBRARY for name in names):
        return ""
    if len(names) == 1:
        return f"{names[0]} is modelled by a generic spectral response curve, not a measured one."
    return (
        f"{', '.join(names[:-1])} and {names[-1]} are modelled by generic spectral response "
        "curves, not measured ones."
    )


def format_gain(sf: float | None) -> str:
    """Return a spectral factor as a signed gain in percent, or "-" if it is missing."""
    return "-" if sf is None or math.isnan(sf) else f"{round(gain_percent(sf), 2) + 0.0:+.2f}"


def format_margin(half_width: float | None) -> str:
    """Return an interval's half-width, given in units of SF, as text in percentage points."""
    return "-" if half_width is None else f"+/-{100 * half_width:.2f}"


def format_energy(mwh: float | None) -> str:
    """Return a signed change in energy. It has a decimal only if it is below 100 MWh."""
    return "-" if mwh is None else f"{mwh:+z,.{1 if abs(mwh) < 100 else 0}f}"


def format_energy_difference(versus: Versus) -> str:
    """Return the annual difference in MWh with its 95 % half-width, or "-" if it is unknown."""
    gain, interval = versus.gain, versus.gain.interval
    text = format_energy(versus.difference_mwh(gain.annual))
    if interval is None or (margin := versus.difference_mwh(1 + interval.margin)) is None:
        return text
    return f"{text} +/-{format_energy(margin).removeprefix('+')}{star(interval)}"


def star(interval: Interval | None) -> str:
    """Return "*" if the interval is too narrow because an uncertainty component is unknown."""
    return "*" if interval and not interval.is_complete else ""


def incomplete_mark(result: SiteResult) -> str:
    """Return the `star` of a result's annual interval."""
    return star(result.gain.interval)


def format_position(site: Site) -> str:
    """Return a site's latitude, longitude and elevation as text."""
    return (
        f"{abs(site.latitude):.2f} {'NS'[site.latitude < 0]}, "
        f"{abs(site.longitude):.2f} {'EW'[site.longitude < 0]}, {site.elevation:,.0f} m"
    )


def row_count_text(rows: RowCount) -> str:
    """Return text that says how many rows were used, and why any others were dropped."""
    dropped = f" (dropped: {rows.reasons()})" if rows.dropped else ""
    return f"{rows.used:,} of {counted(rows.read, 'row')} used{dropped}"


def input_facts(results: Sequence[SiteResult]) -> SiteFacts:
    """Return the facts that describe one site's inputs. A concentrator's do not name the ground."""
    return next((r.facts for r in results if r.facts.plane != "direct"), results[0].facts)


def sky_lines(facts: SiteFacts) -> Iterator[str]:
    """Yield sentences on the sky conditions and the rows used, then one on the inputs' sources."""
    if facts.sky == "clear" and not facts.sources:
        yield "Clear-sky: no file was given, so every day of the year is assumed to be cloudless."
    elif facts.sky == "clear":
        yield (
            "Clear-sky: each day with data is assumed to be cloudless. "
            f"{row_count_text(facts.rows)}."
        )
    else:
        assert facts.weather_rows is not None
        yield f"All skies, from {facts.weather_source}. {row_count_text(facts.weather_rows)}."
        if facts.rows is not facts.weather_rows:
            yield f"Station {facts.station.name}: {row_count_text(facts.rows)}."
    quantities_by_origin: dict[str, list[str]] = {}
    for name, text in facts.origins.items():
        quantities_by_origin.setdefault(text, []).append(REPORTED_QUANTITIES.get(name, name))
    yield (
        "; ".join(f"{', '.join(names)}: {text}" for text, names in quantities_by_origin.items())
        + "."
    )


def circumsolar_notes(results: Sequence[SiteResult]) -> list[str]:
    """Return the explanation of the circumsolar loss, if any result has one."""
    losses = (result.details.circumsolar for result in results)
    return list(dict.fromkeys(loss.note for loss in losses if loss))


def acknowledgements(results: Sequence[SiteResult]) -> list[str]:
    """Return each data credit once. The credits of several AERONET stations are merged into one."""
    groups: dict[str, set[str]] = {}
    for facts in (result.facts for result in results):
        if credit := facts.acknowledgement:
            is_aeronet = credit == AERONET_ACKNOWLEDGEMENT.format(site=facts.station.name)
            merged = AERONET_ACKNOWLEDGEMENT.format(site="these sites") if is_aeronet else credit
            groups.setdefault(merged, set()).add(credit)
    return [merged if len(credits) > 1 else credits.pop() for merged, credits in groups.items()]


def excluded_uncertainties(results: Sequence[SiteResult]) -> list[str]:
    """Return the sources of error that the intervals do not include.

    If one applies only to some results, its text says which.
    """
    intervals = [(r, interval) for r in results if (interval := r.headline.gain.sf_interval)]
    differences = [r.versus for r in results if r.versus and not r.versus.is_itself]
    in_differences = {
        text
        for versus in differences
        if (interval := versus.gain.sf_interval)
        for text in interval.left_out
    }
    affected_by_text: dict[str, list[SiteResult]] = {}
    for result, interval in intervals:
        for text in interval.left_out:
            affected_by_text.setdefault(text, []).append(result)
    lines = []
    for text, affected in affected_by_text.items():
        scopes = []
        if len(affected) < len(intervals):
            scopes.append(_affected_results(affected, [result for result, _ in intervals]))
        if differences and text not in in_differences:
            scopes.append(f"the difference from {differences[0].device} is not affected")
        lines.append(f"{text} ({'; '.join(scopes)})" if scopes else text)
    return lines


def _affected_results(affected: Sequence[SiteResult], results: Sequence[SiteResult]) -> str:
    """Name some of the results by their models or their devices, or else count them."""
    for name_of in (attrgetter("model"), attrgetter("device.name")):
        names = dict.fromkeys(map(name_of, affected))
        if len(affected) == sum(name_of(result) in names for result in results):
            return ", ".join(names)
    return f"for {len(affected):,} of the {len(results):,} results"
