"""``predict``'s results as tables for people."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence

from atmocorr._cli.output import show, show_table, terminal_width
from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._devices.library import is_library_device
from atmocorr._report.wording import (
    acknowledgements,
    against,
    gain,
    left_out,
    margin,
    meaning,
    position,
    sky_lines,
    star,
    why,
)
from atmocorr._site.annual.result import CAUSES, SiteResult, by_site, interval_parts

_MOST_IN_FULL = 2  # More sites than this get a row each.
_WIDTH = 100
_STARRED = "* lacks a part of the interval, and is too narrow."


def show_results(results: Sequence[SiteResult]) -> None:
    """Print each site's months side by side or, for many sites, a row for each result."""
    sites = by_site(results)
    if len(sites) > _MOST_IN_FULL:
        _show_rows(results)
    else:
        for number, own in enumerate(sites):
            if number:
                show()
            _show_site(own)
    for credit in acknowledgements(results):
        _say(credit)


def _show_rows(results: Sequence[SiteResult]) -> None:
    _say(" ".join([meaning(results), *against(results)]))
    show()
    header = ["Site", "Device", "Model", "Plane", "Sky", "Days", "Period", "Year", "95 % interval"]
    marked = ["In"] if why(results) else []
    rows = [
        [
            *(each.facts.site.name, each.device.name, each.model),
            *(
                each.facts.plane,
                "clear" if each.facts.sky == "clear" else "all",
                f"{each.facts.months['days'].sum():,}",
            ),
            *(
                gain(each.gain.period),
                gain(each.gain.annual),
                margin(each.gain.margin) + star(each),
            ),
            *([each.basis] if marked else []),
        ]
        for each in (result.headline for result in results)
    ]
    show_table([*header, *marked], rows, left=5)
    show()
    note = (
        "Period is the observed days alone; a year needs nine calendar months. Clear means that "
        "each day is taken as cloudless."
    )
    note = f"{note} {why(results)}".strip()
    _say(f"{note} {_STARRED}" if any(map(star, results)) else note)


def _show_site(results: Sequence[SiteResult]) -> None:
    facts = results[0].facts
    site = facts.site
    show(f"{site.name} ({position(site)}), {facts.start} to {facts.end}")
    for line in sky_lines(facts):
        _say(line)
    show()
    _say(" ".join([meaning(results), *against(results)]))
    show()
    header = ["", "Days", *(f"{r.device.name}\n{r.facts.plane}\n{r.model}" for r in results)]
    sections = [
        _in_power(results),
        _months(results),
        _year(results),
        _faces(results),
        _causes(results),
        _years(results),
    ]
    rows = [row for section in map(list, sections) if section for row in [*section, []]]
    show_table(header, rows[:-1])
    show()
    for line in _footnotes(results):
        _say(line)


def _row(
    title: str, results: Iterable[SiteResult], cell: Callable[[SiteResult], str], days: str = ""
) -> list[str]:
    return [title, days, *map(cell, results)]


def _in_power(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    """Lead with a series stack's gain in power, and say what the rows below are of."""
    if not any(each.headline.basis == "power" for each in results):
        return
    powers = [each.in_power for each in results]
    span = "observed days" if results[0].gain.annual is None else "year"
    yield [f"In power, {span}", "", *(gain(own.gain.sf) if own else "-" for own in powers)]
    if results[0].gain.annual is not None:
        yield [
            "  within",
            "",
            *(margin(own.gain.margin) + star(own) if own else "-" for own in powers),
        ]
    if results[0].basis == "power":
        currents = (each.on_basis("current") for each in results)
        yield [f"In current, {span}", "", *(gain(own.gain.sf) if own else "-" for own in currents)]
    yield []
    yield [f"In {results[0].basis}:", "", *("" for _ in results)]


def _months(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    months = results[0].facts.months
    for name, days, filled, *values in zip(
        MONTH_NAMES,
        months["days"],
        months["filled"],
        *(r.gain.monthly for r in results),
        strict=True,
    ):
        if days or filled:
            yield [name, "filled" if filled else f"{days:,}", *map(gain, values)]


def _year(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    days = f"{results[0].facts.months['days'].sum():,}"
    if results[0].gain.annual is None:
        yield _row("Observed days", results, lambda each: gain(each.gain.period), days)
        yield _row("Year", results, lambda _: "too few months")
    else:
        yield _row("Year", results, lambda each: gain(each.gain.annual), days)
        intervals = [each.gain.interval for each in results if each.gain.interval]
        yield _row("95 % interval", results, lambda each: margin(each.gain.margin) + star(each))
        for part, title in interval_parts(results).items():
            yield [f"  {title}", "", *(margin(each.parts.get(part)) for each in intervals)]
    if any(each.details.ape for each in results):
        apes = (each.details.ape for each in results)
        yield ["APE, eV", "", *(f"{ape.overall:.4f}" if ape else "-" for ape in apes)]


def _faces(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    faces = [each.details.faces for each in results]
    if any(faces):
        yield ["Front face", "", *(gain(own.front) if own else "-" for own in faces)]
        yield ["Rear face", "", *(gain(own.rear) if own else "-" for own in faces)]
        shares = (f"{100 * own.rear_share:.1f}" if own else "-" for own in faces)
        yield ["Rear's share of light, %", "", *shares]


def _causes(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    for cause, title in CAUSES.items():
        parts = [each.gain.causes.get(cause) for each in results]
        if any(parts):
            yield [f"Due to {title}", "", *(gain(None if p is None else 1 + p) for p in parts)]


def _years(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    years = sorted({year for each in results for year in each.gain.yearly})
    if len(years) > 1:
        for year in years:
            yield [str(year), "", *(gain(each.gain.yearly.get(year)) for each in results)]
        yield _row(
            "Standard deviation", results, lambda each: margin(each.gain.year_to_year)[3:] or "-"
        )


def _footnotes(results: Sequence[SiteResult]) -> Iterator[str]:
    if any(map(star, results)):
        yield _STARRED
    if why(results):
        yield why(results)
    planes = dict.fromkeys((each.facts.plane, each.facts.plane_description) for each in results)
    yield "Planes: " + "; ".join(f"{name} = {text}" for name, text in planes) + "."
    for each in results:
        if shares := [
            f"{name} {share:.0%}" for name, share in each.details.limiting.items() if share > 0.005
        ]:
            yield (
                f"Limiting subcell of {each.device.name} ({each.model}), by share of the energy: "
                f"{', '.join(shares)}."
            )
    if any(is_library_device(each.device) for each in results):
        yield "Library devices are representative of their kind, not measured."
    if doubts := left_out(results):
        yield f"The interval leaves out: {'; '.join(doubts)}."


def _say(text: str) -> None:
    show(
        textwrap.fill(
            text, min(_WIDTH, terminal_width()), break_long_words=False, break_on_hyphens=False
        )
    )
