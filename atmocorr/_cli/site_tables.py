"""Print the results of ``atmocorr predict`` as tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from atmocorr._cli.energy_tables import energy_heading, energy_table
from atmocorr._cli.output import show, show_paragraph, show_table
from atmocorr._cli.site_answer import answer_lines
from atmocorr._cli.versus_tables import (
    comparisons,
    site_versus_table,
    versus_heading,
)
from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._report.wording import (
    acknowledgements,
    circumsolar_notes,
    excluded_uncertainties,
    format_gain,
    format_margin,
    format_position,
    gain_definition,
    input_facts,
    power_note,
    reference_notes,
    sky_lines,
)
from atmocorr._site.annual.result import (
    CAUSE_NAMES,
    SiteResult,
    by_site,
    uncertainty_component_names,
)

_INCOMPLETE_INTERVAL_NOTE = (
    "* One uncertainty component is unknown, so this interval is too narrow."
)
_BASIS_HEADINGS = {
    "current": "Gain in short-circuit current",
    "power": "Gain in maximum power",
}


def show_results(results: Sequence[SiteResult]) -> None:
    """Print a monthly table for each site."""
    for number, site_results in enumerate(by_site(results)):
        if number:
            show()
        _show_site(site_results)
    for credit in acknowledgements(results):
        show_paragraph(credit)


def _show_site(results: Sequence[SiteResult]) -> None:
    facts = results[0].facts
    site = facts.site
    period = f"{facts.start} to {facts.end}"
    if facts.typical_year:
        period = "typical meteorological year (TMY)"
    show_paragraph(f"{site.name} ({format_position(site)}), {period}, {facts.skies}")
    for line in answer_lines(results):
        show_paragraph(line)
    show()
    for line in sky_lines(input_facts(results)):
        show_paragraph(line)
    show()
    if compared := comparisons(results):
        show_paragraph(versus_heading(compared))
        show()
        show_table(*site_versus_table(compared))
        show()
    show_paragraph(" ".join([gain_definition(results), *reference_notes(results)]))
    show()
    header = ["", "Days", *(f"{r.device.name}\n{r.facts.plane}\n{r.model}" for r in results)]
    sections = [
        _power_rows(results),
        _monthly_rows(results),
        _annual_rows(results),
        _bifacial_rows(results),
        _circumsolar_rows(results),
        _cause_rows(results),
        _yearly_rows(results),
    ]
    rows = [row for section in map(list, sections) if section for row in [*section, []]]
    show_table(header, rows[:-1])
    show()
    if heading := energy_heading(results):
        show_paragraph(heading)
        show()
        show_table(*energy_table(results))
        show()
    for line in _footnotes(results):
        show_paragraph(line)


def _row(
    label: str, results: Iterable[SiteResult], cell: Callable[[SiteResult], str], days: str = ""
) -> list[str]:
    return [label, days, *map(cell, results)]


def _margin(result: SiteResult) -> str:
    interval = result.gain.sf_interval
    return format_margin(interval.margin if interval else None) + (
        "*" if _is_incomplete(result) else ""
    )


def _is_incomplete(result: SiteResult) -> bool:
    interval = result.gain.sf_interval
    return interval is not None and not interval.is_complete


def _power_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    """Yield the gain in maximum power, and the heading for the rows that follow it."""
    if not any(result.headline.basis == "power" for result in results):
        return
    powers = [result.in_power for result in results]
    span = "observed days" if results[0].gain.annual is None else "year"
    yield [
        f"{_BASIS_HEADINGS['power']}, {span}",
        "",
        *(format_gain(result.gain.sf) if result else "-" for result in powers),
    ]
    yield [
        "  95 % interval in power (pp)",
        "",
        *(_margin(result) if result else "-" for result in powers),
    ]
    if results[0].basis == "power":
        currents = (result.on_basis("current") for result in results)
        yield [
            f"{_BASIS_HEADINGS['current']}, {span}",
            "",
            *(format_gain(result.gain.sf) if result else "-" for result in currents),
        ]
    yield []
    yield [f"{_BASIS_HEADINGS[results[0].basis]}:", "", *("" for _ in results)]


def _monthly_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    months = results[0].facts.months
    for name, days, filled, *values in zip(
        MONTH_NAMES,
        months["days"],
        months["filled"],
        *(r.gain.monthly for r in results),
        strict=True,
    ):
        if days or filled:
            yield [name, "filled" if filled else f"{days:,}", *map(format_gain, values)]


def _annual_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    days = f"{results[0].facts.months['days'].sum():,}"
    if results[0].gain.annual is None:
        yield _row("Observed days", results, lambda result: format_gain(result.gain.period), days)
    else:
        yield _row("Year", results, lambda result: format_gain(result.gain.annual), days)
    yield _row("95 % interval (pp)", results, _margin)
    intervals = [result.gain.sf_interval for result in results]
    for part, label in uncertainty_component_names(results).items():
        parts = (interval.parts.get(part) if interval else None for interval in intervals)
        yield [f"  {label}", "", *map(format_margin, parts)]
    if any(responses := [interval.response if interval else None for interval in intervals]):
        yield ["Unknown response (pp)", "", *map(format_margin, responses)]
    if results[0].gain.annual is None:
        yield _row("Year", results, lambda _: "too few months")
    if any(result.details.ape for result in results):
        apes = (result.details.ape for result in results)
        yield ["APE (eV)", "", *(f"{ape.overall:.4f}" if ape else "-" for ape in apes)]


def _bifacial_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    faces = [result.details.faces for result in results]
    if any(faces):
        yield ["Front face", "", *(format_gain(face.front) if face else "-" for face in faces)]
        yield ["Rear face", "", *(format_gain(face.rear) if face else "-" for face in faces)]
        shares = (f"{100 * face.rear_share:.1f}" if face else "-" for face in faces)
        yield ["Rear share of irradiation (%)", "", *shares]


def _circumsolar_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    factors = [loss.factor if (loss := r.details.circumsolar) else None for r in results]
    if not any(factors):
        return
    span = "observed days" if results[0].gain.annual is None else "year"
    yield [f"Circumsolar, {span}", "", *(format_gain(f.overall if f else None) for f in factors)]
    for position in results[0].monthly_table().index - 1:
        monthly = (format_gain(f.monthly[position] if f else None) for f in factors)
        yield [f"Circumsolar, {MONTH_NAMES[position]}", "", *monthly]


def _cause_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    for cause, label in CAUSE_NAMES.items():
        parts = [result.gain.causes.get(cause) for result in results]
        if any(parts):
            yield [
                f"Due to {label}",
                "",
                *(format_gain(None if p is None else 1 + p) for p in parts),
            ]


def _yearly_rows(results: Sequence[SiteResult]) -> Iterator[list[str]]:
    years = sorted({year for result in results for year in result.gain.yearly})
    if len(years) > 1:
        for year in years:
            yield [
                str(year),
                "",
                *(format_gain(result.gain.yearly.get(year)) for result in results),
            ]
        yield _row(
            "Standard deviation (pp)",
            results,
            lambda result: format_margin(result.gain.year_to_year)[3:] or "-",
        )


def _footnotes(results: Sequence[SiteResult]) -> Iterator[str]:
    if results[0].gain.sf_interval:
        yield (
            "pp means percentage points. The uncertainty components are listed under the 95 % "
            "interval, and are combined as a root sum of squares."
        )
    if any(map(_is_incomplete, results)):
        yield _INCOMPLETE_INTERVAL_NOTE
    if power_note(results):
        yield power_note(results)
    yield from circumsolar_notes(results)
    devices_by_plane: dict[str, dict[str, None]] = {}
    for result in results:
        devices_by_plane.setdefault(result.facts.plane_description, {})[result.device.name] = None
    for plane, names in devices_by_plane.items():
        yield f"Plane of {', '.join(names)}: {plane}."
    for result in results:
        if shares := [
            f"{name} {share:.0%}"
            for name, share in result.details.limiting.items()
            if share > 0.005
        ]:
            yield (
                f"Share of the energy for which each subcell of {result.device.name} limits the "
                f"current (model {result.model}): {', '.join(shares)}."
            )
    if any(result.device.has_generic_response for result in results):
        yield (
            "Library devices and PAN files have a typical spectral response for their technology. "
            "'Unknown response' is the 95 % uncertainty that this causes. It is not part of the "
            "interval. To remove it, give the module's measured EQE as the device."
        )
    if omissions := excluded_uncertainties(results):
        count = f"{len(omissions)} sources" if omissions[1:] else "one source"
        yield f"The 95 % interval leaves out {count} of error. See --json or --report."
