"""An Excel workbook with a site's monthly values, and the assumptions behind them."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from atmocorr._conditions.columns import Array
from atmocorr._export.contents import SWITCH_OFF_CORRECTION_NOTE, result_summary
from atmocorr._export.factor_tables import by_device, monthly_table
from atmocorr._option_names import label
from atmocorr._site.annual.result import SiteResult
from atmocorr._version import __version__

_MAX_COLUMN_WIDTH = 100
_COLUMN_MEANINGS = {
    "sf": "The spectral factor. A value below 1 is a loss.",
    "gain_percent": "100 x (sf - 1). A negative value is a loss.",
    "loss_percent": "100 x (1 - sf), as yield programs take it. A negative value is a gain.",
    "gain_low_percent": "The lower limit of the 95 % interval of the gain.",
    "gain_high_percent": "The upper limit of the 95 % interval of the gain.",
    "energy_kwh_m2": (
        "The plane-of-array irradiation. For a bifacial module, it includes the rear irradiation "
        "times the bifaciality."
    ),
    "soiling_percent": "The soiling loss that you gave.",
    "loss_with_soiling_percent": "100 x (1 - sf x (1 - soiling_percent / 100)).",
}


def workbook_bytes(
    results: Sequence[SiteResult], soiling: Array | None, warnings: Sequence[str]
) -> bytes:
    """Return the contents of an .xlsx file, with the sheets Monthly and Assumptions."""
    from openpyxl import Workbook

    tables = [monthly_table(result, soiling) for result in results]
    monthly = by_device(results, tables).reset_index()
    assumptions = [
        ("Device", "Item", "Value"),
        *(("", *item) for item in _site_assumptions(results[0])),
        *((each.device.name, *item) for each in results for item in _device_assumptions(each)),
        *(("", f"Column {key}", text) for key, text in _COLUMN_MEANINGS.items() if key in monthly),
        ("", "How to use", SWITCH_OFF_CORRECTION_NOTE),
        *(("", "Warning", text) for text in warnings),
    ]
    book = Workbook()
    book.remove(book.active)
    _fill(book.create_sheet("Monthly"), [monthly.columns, *monthly.itertuples(index=False)])
    _fill(book.create_sheet("Assumptions"), assumptions)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _site_assumptions(result: SiteResult) -> Iterator[tuple[str, object]]:
    facts = result.facts
    yield "Program", f"atmocorr {__version__}"
    yield "Site", facts.site.name
    yield "Latitude (degrees north)", facts.site.latitude
    yield "Longitude (degrees east)", facts.site.longitude
    yield "Elevation (m)", facts.site.elevation
    yield from (("File", source) for source in facts.sources)
    period = f"{facts.start} to {facts.end}"
    yield "Period", "typical meteorological year (TMY)" if facts.typical_year else period
    yield "Sky", facts.skies
    if facts.acknowledgement:
        yield "Acknowledgement", facts.acknowledgement


def _device_assumptions(result: SiteResult) -> Iterator[tuple[str, object]]:
    device = result.device
    yield from (("Result", text) for text in result_summary(result))
    yield "Description", device.description
    yield from (("Note", note) for note in device.notes)
    yield "Plane", result.facts.plane_description
    yield "Bifaciality", device.bifaciality
    yield "Gain in", "maximum power" if result.basis == "power" else "short-circuit current"
    yield "Relative to", device.sensor.name if device.sensor else "broadband irradiance"
    yield "Model", result.model_description
    for name, origin in result.facts.origins.items():
        yield label({"aod500": "aod"}.get(name, name)), origin
    if (interval := result.gain.sf_interval) and interval.response:
        item = "Unknown spectral response, not in the interval (95 %, percentage points)"
        yield item, round(100 * interval.response, 2)


def _fill(sheet: Any, rows: Iterable[Iterable[object]]) -> None:
    """Write a header and its rows. Text is stored as text, even if it looks like a formula."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font

    for number, row in enumerate(rows, 1):
        for position, value in enumerate(row, 1):
            cell = sheet.cell(number, position)
            if isinstance(value, str) and value:
                text = value.encode(errors="replace").decode()
                cell.value = ILLEGAL_CHARACTERS_RE.sub("?", text)
                cell.data_type = "s"
                cell.quotePrefix = True  # The cell then stays text when the user edits it.
            elif value != "" and pd.notna(value):
                cell.value = value
    for column in sheet.columns:
        width = max(len(str(cell.value or "")) for cell in column) + 3
        sheet.column_dimensions[column[0].column_letter].width = min(width, _MAX_COLUMN_WIDTH)
        column[0].font = Font(bold=True)
        if width > _MAX_COLUMN_WIDTH:
            for cell in column:
                cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    sheet.freeze_panes = "A2"
