"""Print the results and the warnings of a run of many sites, in few lines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from atmocorr._cli.output import show, show_paragraph, show_table
from atmocorr._errors import Diagnostic, counted
from atmocorr._report import wording
from atmocorr._report.portfolio_rows import SiteRow, site_rows
from atmocorr._site.annual.energy_data import energy_columns
from atmocorr._site.annual.result import Gain, SiteResult, by_site, labelled_diagnostics

_MAX_DETAILED_SITES = 2
_MAX_NAMED_SITES = 3
_ENERGY_UNITS = {"specific_yield": "kWh/kWp", "cell_energy": "kWh/m2"}


def needs_one_row_per_site(results: Sequence[SiteResult]) -> bool:
    """Return whether the sites are too many for a table each, or cannot be told apart by name."""
    names = [site[0].facts.site.name for site in by_site(results)]
    return len(names) > _MAX_DETAILED_SITES or len(set(names)) < len(names)


def show_portfolio(results: Sequence[SiteResult]) -> None:
    """Print one row for each site, with a column for each device and model."""
    rows = site_rows(results)
    several_models = len({result.model for result in results}) > 1
    labels = [_label_cells(row, rows) for row in rows]
    numbers = [dict(_number_cells(row, several_models)) for row in rows]
    headings = dict.fromkeys(heading for cells in numbers for heading in cells)
    show_paragraph(" ".join([wording.gain_definition(results), *wording.reference_notes(results)]))
    show()
    show_table(
        [*labels[0], *(text for _, text in headings)],
        (
            [*label.values(), *(cells.get(heading, "-") for heading in headings)]
            for label, cells in zip(labels, numbers, strict=True)
        ),
        left=len(labels[0]),
    )
    show()
    show_paragraph(" ".join(filter(None, _notes(results))))
    for credit in wording.acknowledgements(results):
        show_paragraph(credit)


def _label_cells(row: SiteRow, rows: Sequence[SiteRow]) -> dict[str, str]:
    cells = {"Site": row.facts.site.name}
    if any(other.distinguishing_file for other in rows):
        cells["File"] = row.distinguishing_file
    return cells | {"Plane": row.planes, "Sky": "clear" if row.facts.sky == "clear" else "all"}


def _number_cells(row: SiteRow, several_models: bool) -> Iterator[tuple[tuple[object, str], str]]:
    """Yield each cell with its column's key and heading."""
    yield (None, "Days"), f"{row.facts.months['days'].sum():,}"
    names = {
        key: result.device.name + (f"\n{result.model}" if several_models else "")
        for key, result in row.results.items()
    }
    for key, result in row.results.items():
        name = names[key]
        if (versus := result.versus) and not versus.is_itself:
            yield (key, f"{name}\nversus {versus.device}"), _with_margin(versus.gain)
            p90 = wording.format_gain(versus.gain.exceeded(0.9))
            yield (key, f"{name}\nversus, P90 %"), p90 + wording.star(versus.gain.interval)
            if versus.difference_mwh(versus.gain.annual) is not None:
                yield (key, f"{name}\nversus, P50 MWh"), wording.format_energy_difference(versus)
        basis = "\nin power" if result.headline.basis != result.basis else ""
        yield (key, name + basis), _with_margin(result.headline.gain)
        if loss := result.details.circumsolar:
            yield (key, f"{name}\ncircumsolar"), wording.format_gain(loss.factor.overall)
    for key, result in row.results.items():
        for unit, text in _energy_cells(result).items():
            yield (key, f"{names[key]}\n{unit}"), text


def _energy_cells(result: SiteResult) -> dict[str, str]:
    """Return the annual energy by unit. A `versus` table is wide already, so it has none."""
    if result.versus:
        return {}
    columns = energy_columns(result)
    return {
        unit: f"{value:,.0f}"
        for key, unit in _ENERGY_UNITS.items()
        if (value := columns[key]) is not None
    }


def _with_margin(gain: Gain) -> str:
    text = wording.format_gain(gain.sf)
    if interval := gain.sf_interval:
        text += f" {wording.format_margin(interval.margin)}{wording.star(interval)}"
    return f"({text})" if gain.annual is None else text


def _notes(results: Sequence[SiteResult]) -> Iterator[str]:
    yield "Each annual gain is in %, with its 95 % interval in percentage points."
    if any(result.versus for result in results):
        yield (
            "The 'versus' columns compare maximum power. Errors that both devices share cancel in "
            "their interval. P90 is exceeded with a probability of 90 %, and includes the "
            "uncertainty of an unknown spectral response."
        )
    if any(map(_energy_cells, results)):
        yield "kWh/kWp and kWh/m2 are the annual DC energy of the cells, without system losses."
    if any(result.gain.annual is None for result in results):
        yield "A gain in brackets covers only the observed days, which are too few for a year."
    if any(result.facts.sky == "clear" for result in results):
        yield "A clear sky means that every day was assumed to be cloudless."
    yield wording.power_note(results)
    yield from wording.circumsolar_notes(results)
    intervals = (result.headline.gain.sf_interval for result in results)
    if any(map(wording.star, intervals)):
        yield "* One uncertainty component is unknown, so this interval is too narrow."


def grouped_warnings(
    diagnostics: Sequence[Diagnostic], results: Sequence[SiteResult]
) -> list[Diagnostic]:
    """Replace the sites' warnings that share a code with one example, and count the others."""
    of_sites = labelled_diagnostics(results)
    known = set(of_sites)
    grouped = [item for item in diagnostics if item not in known]
    sites = by_site(results)
    for code, count in Counter(item.code for item in of_sites).items():
        first = next(item for item in of_sites if item.code == code)
        if count == 1:
            grouped.append(first)
            continue
        names = [
            site[0].facts.site.name
            for site in sites
            if any(item.code == code for result in site for item in result.diagnostics)
        ]
        distinct = list(dict.fromkeys(names))
        more = ", ..." if len(distinct) > _MAX_NAMED_SITES else ""
        listed = ", ".join(distinct[:_MAX_NAMED_SITES]) + more
        text = (
            f"{count:,} warnings of this kind, at {len(names):,} of {counted(len(sites), 'site')} "
            f"({listed}). The first is: {first}"
        )
        grouped.append(replace(first, source="", text=text))
    return grouped
