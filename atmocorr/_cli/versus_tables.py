"""The text and the tables that ``atmocorr predict --versus`` prints."""

from collections.abc import Iterator, Sequence

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._report.wording import (
    format_energy,
    format_energy_difference,
    format_gain,
    format_margin,
    star,
)
from atmocorr._site.annual.result import SiteResult, Versus
from atmocorr._site.uncertainty.intervals import Interval

Table = tuple[list[str], list[list[str]]]  # The header and the rows.


def comparisons(results: Sequence[SiteResult]) -> list[tuple[SiteResult, Versus]]:
    """Return each result that is compared with a device. That device's own zero is left out."""
    compared = [(result, result.versus) for result in results if result.versus]
    return [pair for pair in compared if not pair[1].is_itself] or compared


def versus_heading(compared: Sequence[tuple[SiteResult, Versus]]) -> str:
    """Return sentences that define the figures of the tables."""
    versus = compared[0][1]
    text = (
        f"Spectral gain relative to {versus.device}, in % of maximum power. Errors that the two "
        "devices share cancel in the 95 % interval."
    )
    if any(each.gain.interval for _, each in compared):
        text += (
            " P50 and P90 are exceeded in the long term with a probability of 50 % and 90 %. P90 "
            "includes the uncertainty of an unknown spectral response."
        )
    if versus.annual_yield is not None:
        text += f" The plant yields {versus.annual_yield:,.0f} MWh per year with {versus.device}."
    return text


def site_versus_table(compared: Sequence[tuple[SiteResult, Versus]]) -> Table:
    """Return a table for one site, with a column for each device and model."""
    columns = [dict([*_headline_cells(each), *_monthly_cells(each)]) for _, each in compared]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [[label, *(column.get(label, "-") for column in columns)] for label in labels]
    header = ["", *(f"{result.device.name}\n{result.model}" for result, _ in compared)]
    return header, [row for row in rows if set(row[1:]) != {"-"}]


def _headline_cells(versus: Versus) -> Iterator[tuple[str, str]]:
    gain, interval = versus.gain, versus.gain.sf_interval
    yield (
        f"Difference, {'observed days' if gain.annual is None else 'year (P50)'}",
        _with_margin(gain.sf, interval),
    )
    yield (
        "Unknown responses, both devices (pp)",
        format_margin(interval.response if interval else None),
    )
    yield "Difference, year (P90)", format_gain(gain.exceeded(0.9))
    yield "P50, MWh per year", format_energy_difference(versus)
    yield "P90, MWh per year", format_energy(versus.difference_mwh(gain.exceeded(0.9)))


def _monthly_cells(versus: Versus) -> Iterator[tuple[str, str]]:
    gain = versus.gain
    for name, sf, interval in zip(MONTH_NAMES, gain.monthly, gain.intervals.monthly, strict=True):
        yield f"Difference, {name}", _with_margin(sf, interval)


def _with_margin(sf: float | None, interval: Interval | None) -> str:
    if interval is None:
        return "-"
    return f"{format_gain(sf)} {format_margin(interval.margin)}{star(interval)}"
