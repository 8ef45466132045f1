"""Words and number formats that the terminal and the pages share. They are plain ASCII."""

import math
from collections.abc import Iterator, Sequence

from atmocorr._conditions.screening import RowCount
from atmocorr._conditions.site import Site
from atmocorr._site.annual.result import SiteFacts, SiteResult, gain_percent
from atmocorr._site.atmosphere.best_source import REPORTED

_WHY_POWER = (
    "Power and current differ in a series stack, whose fill factor rises as its subcells' currents "
    "part. A yield needs the gain in power."
)
QUANTITY = {"current": "short-circuit current", "power": "power"}


def meaning(results: Sequence[SiteResult]) -> str:
    """Return what the gains are."""
    unless = " unless said to be in power" if results[0].basis != "power" and why(results) else ""
    return (
        f"Spectral gain in % of {QUANTITY[results[0].basis]}{unless}, against the ASTM G173 "
        "reference spectrum and weighted by energy. Negative is a loss."
    )


def why(results: Sequence[SiteResult]) -> str:
    """Return why power and current differ, if a series stack has a gain in power."""
    return _WHY_POWER if any(r.device.is_series_stack and r.in_power for r in results) else ""


def against(results: Sequence[SiteResult]) -> Iterator[str]:
    """Say what the gains are against, where that is not a pyranometer in the front's plane."""
    for sensor in dict.fromkeys(each.device.sensor.name for each in results if each.device.sensor):
        yield f"Gains are against the reading of a {sensor} reference cell, and weighted by it."
    if any(each.details.faces for each in results):
        yield (
            "A bifacial module's gain is spectral alone: it is against the front's light plus the "
            "rear's times the bifaciality, so it applies on top of a yield program's bifacial gain."
        )


def gain(sf: float | None) -> str:
    """Return an SF as a signed percentage."""
    return "-" if sf is None or math.isnan(sf) else f"{round(gain_percent(sf), 2) + 0.0:+.2f}"


def margin(half_width: float | None) -> str:
    """Return an interval's half-width, given in units of SF, as a percentage."""
    return "-" if half_width is None else f"+/-{100 * half_width:.2f}"


def star(result: SiteResult) -> str:
    """Return the mark of an interval that lacks one of its parts, and so is too narrow."""
    interval = result.gain.interval
    return "*" if interval and not interval.is_complete else ""


def position(site: Site) -> str:
    return (
        f"{abs(site.latitude):.2f} {'NS'[site.latitude < 0]}, "
        f"{abs(site.longitude):.2f} {'EW'[site.longitude < 0]}, {site.elevation:,.0f} m"
    )


def counted(rows: RowCount) -> str:
    dropped = f" (dropped: {rows.reasons()})" if rows.dropped else ""
    return f"{rows.used:,} of {rows.read:,} rows used{dropped}"


def sky_lines(facts: SiteFacts) -> Iterator[str]:
    """Say where the sky comes from, and how many rows stand behind it."""
    if facts.sky == "clear":
        yield f"Clear-sky: each observed day is taken as cloudless. {counted(facts.rows)}."
    else:
        assert facts.weather_rows is not None
        yield f"All skies, from {facts.weather_source}. {counted(facts.weather_rows)}."
        if facts.rows is not facts.weather_rows:
            yield f"Station {facts.station.name}: {counted(facts.rows)}."
    alike: dict[str, list[str]] = {}
    for name, text in facts.origins.items():
        alike.setdefault(text, []).append(REPORTED.get(name, name))
    yield "; ".join(f"{', '.join(names)}: {text}" for text, names in alike.items()) + "."


def acknowledgements(results: Sequence[SiteResult]) -> list[str]:
    """Return each credit once. Those that differ only in the station's name become one."""
    alike: dict[str, set[str]] = {}
    for facts in (result.facts for result in results):
        if credit := facts.acknowledgement:
            general = credit.replace(f" {facts.station.name}.", " these sites.", 1)
            alike.setdefault(general, set()).add(credit)
    return [general if len(own) > 1 else own.pop() for general, own in alike.items()]


def left_out(results: Sequence[SiteResult]) -> list[str]:
    """Return what the intervals leave out, saying whose where it is not every one's."""
    intervals = [(r.model, r.headline.gain.interval) for r in results if r.headline.gain.interval]
    models: dict[str, list[str]] = {}
    for model, interval in intervals:
        for text in interval.left_out:
            models.setdefault(text, []).append(model)
    lines = []
    for text, own in models.items():
        names = list(dict.fromkeys(own))
        whole = len(own) == sum(model in names for model, _ in intervals)
        whose = ", ".join(names) if whole else "for some results"
        lines.append(text if len(own) == len(intervals) else f"{text} ({whose})")
    return lines
