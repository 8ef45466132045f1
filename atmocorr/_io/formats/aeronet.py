"""Reader for AERONET files of Versions 2 and 3, which are identified by their first lines."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.columns import WATER
from atmocorr._conditions.site_data import Averaging
from atmocorr._errors import InputError, warn
from atmocorr._io.formats.layout import Cells, Layout, WrongContentError
from atmocorr._io.table import (
    AmbiguousDates,
    Header,
    NotATable,
    Row,
    Table,
    find_header,
    is_data_row,
    name_key,
)
from atmocorr._io.table.clock import TableTimes, read_table_times
from atmocorr._io.table.column_names import channel_wavelength, count_known_names, quantity_of

ACKNOWLEDGEMENT = (
    "Data from NASA's AERONET. We thank the principal investigators and their staff for "
    "establishing and maintaining {site}. Terms of use: "
    "https://aeronet.gsfc.nasa.gov/new_web/data_usage.html"
)
_DOWNLOAD_ADVICE = (
    "Download the site's file 'Aerosol Optical Depth (AOD) with Precipitable Water and Angstrom "
    "Parameter' from aeronet.gsfc.nasa.gov, or run "
    "`atmocorr.download(SITE, start=DATE, end=DATE)`"
)
_IDENTIFYING_COLUMNS = re.compile(
    r"dateddmmyy(yy)?|(aeronet)+site(name)?|440870angstrom(exponent)?|numdaysaod\d+nm"
)
_BANNER = re.compile(r"aeronet (version|data download)|version 2 direct sun|, ?version 2")
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_LOCATION = re.compile(
    rf"locations?=(.*?)[ ,;]+long={_NUMBER}[ ,;]+lat={_NUMBER}[ ,;]+elev={_NUMBER}", re.IGNORECASE
)
_LEVEL = re.compile(r"\blev(?:el)?[ _]?([12])[.,]?([05])", re.IGNORECASE)
# Daily files of the spectral deconvolution algorithm (SDA) have no AOD by wavelength. Their
# spectral curvature is not used: in files that have both, it is up to 0.7 higher than the curvature
# of the AOD channels.
_SDA_COLUMNS = {
    "aod500": "Total_AOD_500nm[tau_a]",
    "alpha": "Angstrom_Exponent(AE)-Total_500nm[alpha]",
}
_DURATION = re.compile(r"(\d\d?):(\d\d):(\d\d)(?: ?([AP])M)?", re.ASCII | re.IGNORECASE)
_DAY_FRACTION = re.compile(r"[01][.,]\d+|\d[.,]\d+e-0?[12]", re.ASCII | re.IGNORECASE)


def recognises(table: Table) -> bool:
    """Return whether the file comes from AERONET, even if it contains no usable data."""
    if _is_site_list(table) or _is_web_page(table):
        return True
    header = _find_aeronet_header(table)
    if header is None:
        return _starts_with_banner(table)
    keys, text = _column_keys(header), _preamble_text(table, header)
    identifying_count = sum(bool(_IDENTIFYING_COLUMNS.fullmatch(key)) for key in keys)
    return identifying_count > 1 or bool(
        identifying_count and (_BANNER.search(text) or "julianday" in keys)
    )


def layout(table: Table) -> Layout:
    """Return the layout of an AERONET file of AOD or aerosol scattering properties.

    For any other AERONET file, raise an error that says which product to download.
    """
    header = _require_data_header(table)
    keys, text = _column_keys(header), _preamble_text(table, header)
    preamble = [row for row in table.head if row.line < header.line]
    quantities = [quantity_of(column_name) or "" for column_name in header.names]
    product, (site, position) = (
        _identify_product(table, keys, quantities, text),
        _read_site_location(preamble),
    )
    # Pressure comes from the elevation, so that every product of a site gives the same result.
    column_names = dict.fromkeys(("pressure", "ssa", "asymmetry", "albedo", *position), "")
    if product == "total optical depth":
        column_names[WATER] = ""  # Its WaterVapor columns are optical depths.
    if product == "SDA" and not any(map(channel_wavelength, quantities)):
        column_names |= _SDA_COLUMNS
        remark = "The Angstrom exponent at 500 nm is used at all wavelengths, with no curvature"
        warn(
            "atmosphere-assumed",
            table.name,
            f"this AERONET SDA (spectral deconvolution) file has no AOD by wavelength. {remark}",
        )
    if simulated := any("SIMULATED" in row.text for row in preamble):
        warn(
            "simulated-data",
            table.name,
            "the file contains simulated data, not measurements of a real site",
        )
    first_row = next((row for row in table.head if row.line > header.line), None)
    site_columns = [index for index, name in enumerate(quantities) if name == "site"]
    name = (first_row.cell(site_columns[-1]) if first_row and site_columns else "") or site
    averaging = _averaging_period(header, text)
    return Layout(
        table.name,
        table,
        header,
        quantity_columns=column_names,
        name=name,
        named=bool(name),
        several_sites=not site,
        position=position,
        zone="UTC",
        clock=partial(_read_timestamps, averaging=averaging, site=site),
        averaging=averaging,
        product=product,
        level=parse_quality_level(text) or 0.0,
        acknowledgement=None if simulated else ACKNOWLEDGEMENT,
    )


def parse_quality_level(text: str) -> float | None:
    """Return the AERONET quality level in text such as ``lev15`` or ``Level 1.5``, or None."""
    return float(".".join(match.groups())) if (match := _LEVEL.search(text)) else None


def error_from_html(page: str) -> str | None:
    """Return the error message on an HTML page from the AERONET web service, or None."""
    match = re.search(r"Error:\s*([^<\n]{1,200})", page)
    return match[1].strip() if match else None


def _find_aeronet_header(table: Table) -> Header | None:
    text_cells = (cell for row in table.head[:60] for cell in row.cells if not cell[-1:].isdigit())
    if not any(_IDENTIFYING_COLUMNS.fullmatch(name_key(cell)) for cell in text_cells):
        return None
    header = find_header(table, count_known_names)
    has_date = header and any(key.startswith(("date", "month")) for key in _column_keys(header))
    return header if has_date else None


def _column_keys(header: Header) -> list[str]:
    return [name_key(column_name.partition(" [")[0]) for column_name in header.names]


def _preamble_text(table: Table, header: Header) -> str:
    texts = (row.text for row in table.head if row.line < header.line)
    return "\n".join(text for text in texts if len(text) < 1000).casefold()


def _starts_with_banner(table: Table) -> bool:
    return table.head[0].text.casefold().startswith(("aeronet data download", "aeronet version"))


def _is_site_list(table: Table) -> bool:
    return any("aeronet_database_site_list" in row.text.casefold() for row in table.head[:5])


def _is_web_page(table: Table) -> bool:
    return table.head[0].text.casefold().startswith(("<html", "<!doctype", "<head", "<?xml"))


def _require_data_header(table: Table) -> Header:
    """Return the header of the data table, or raise an error that says what the file is instead."""
    if _is_site_list(table):
        raise _wrong_product_error(table, "AERONET's list of sites, which has no measurements")
    if _is_web_page(table):
        page = " ".join(row.text for row in table.head)
        if "aeronet" not in page.casefold():
            raise NotATable(
                f"{table.name}: the file is a web page, not a table", code="wrong-file-type"
            )
        if reason := error_from_html(page):
            raise _wrong_product_error(table, f"an error page from AERONET ({reason}), not data")
        raise _wrong_product_error(
            table, "a web page from AERONET (add if_no_html=1 to the URL to get plain data)"
        )
    header, last = _find_aeronet_header(table), table.head[-1]
    if header is None and is_data_row(last) and last.width > 9:
        raise WrongContentError(
            f"{table.name}: this AERONET file has no row of column names, or no date column. Use "
            "the file as it was downloaded",
            code="damaged-file",
        )
    if header is None:
        raise WrongContentError(
            f"{table.name}: the file has AERONET's header lines but no data. Either the download "
            "was cut short, or the site has no data for those dates at that quality level. Try "
            "other dates, or Level 1.5",
            code="empty-file",
        )
    return header


def _wrong_product_error(table: Table, description: str) -> WrongContentError:
    return WrongContentError(
        f"{table.name}: the file is {description}. {_DOWNLOAD_ADVICE}", code="wrong-file-type"
    )


def _identify_product(
    table: Table, keys: Sequence[str], quantities: Sequence[str], text: str
) -> str:
    if re.search(r"^(aeronet|version 3).*lunar", text, re.MULTILINE):
        raise _wrong_product_error(table, "an AERONET lunar file, which has only night-time data")
    if "totalaod500nmtaua" in keys:
        return "SDA"
    if any(re.fullmatch(r"aod\d+nmtotal", key) for key in keys):
        return "total optical depth"
    has_direct_sun_aod = any(re.fullmatch(r"ao[dt]\d+(nm)?", key) for key in keys)
    if set(quantities) & set(SCATTERING_CHANNELS):
        return "inversion"
    if any(key.startswith(("inflection", "retrieval", "skyerror", "inversion")) for key in keys):
        if has_direct_sun_aod:
            return "inversion"  # Version 2 repeats the direct-sun readings in its inversions.
        raise _wrong_product_error(
            table,
            "an AERONET inversion product with no direct-sun AOD, single-scattering albedo or "
            "asymmetry factor. Remove it from the inputs. Only .ssa, .asy and .all inversion "
            "files can be used, together with the AOD file",
        )
    if not has_direct_sun_aod:
        raise _wrong_product_error(
            table, "an AERONET file without columns of aerosol optical depth"
        )
    return "direct sun"


def _averaging_period(header: Header, text: str) -> Averaging | None:
    keys = _column_keys(header)
    if "month" in keys and not any(key.startswith("date") for key in keys):
        return "monthly"
    if "daily average" in text or any(
        column_name.upper().startswith("N[") for column_name in header.names
    ):
        return "daily"
    return "instant" if "all points" in text or "dayofyearfraction" in keys else None


def _read_site_location(rows: Sequence[Row]) -> tuple[str, dict[str, float]]:
    """Return the site name in the header lines and, for Version 2 files, the position."""
    texts = [row.text for row in rows]
    for text in texts:
        if match := _LOCATION.search(text[:1000]):
            numbers = (float(number.replace(",", ".")) for number in match.groups()[1:])
            return match[1], dict(zip(("longitude", "latitude", "elevation"), numbers, strict=True))
    for text, following in pairwise(texts):
        if following.casefold().startswith("version 3") and "version 3" not in text.casefold():
            return text, {}
    return "", {}


def _check_single_site(cells: Cells, site: str) -> None:
    """Raise an error if a file with no site column contains an appended file of another site."""
    for start in range(len(cells.text_rows)):
        rows = cells.text_rows[start : start + 2]
        if (
            other_site := _read_site_location(rows)[0]
        ) and other_site.casefold() != site.casefold():
            raise InputError(
                f"{cells.source}, line {rows[0].line}: the data of another site ({other_site}) "
                "start here. Give each site's data as a separate file",
                code="several-sites",
            )


def _restore_spreadsheet_date(cell: str) -> str:
    """Return the original dd:mm:yyyy date from a cell that a spreadsheet converted to a time.

    A spreadsheet reads the day as hours, the month as minutes and the year as seconds. In the 60
    years from 1990, only one date gives each such time. Other cells are returned unchanged.
    """
    if match := _DURATION.fullmatch(cell):
        hours = int(match[1])
        if match[4]:
            hours = hours % 12 + (12 if match[4] in "Pp" else 0)
        seconds = 3600.0 * hours + 60 * int(match[2]) + int(match[3])
    elif _DAY_FRACTION.fullmatch(cell):
        seconds = 86400 * float(cell.replace(",", "."))
    else:
        return cell
    minutes, years = divmod(round(seconds) - 1990, 60)
    day, month = divmod(minutes, 60)
    exact = abs(seconds - round(seconds)) < 0.01
    return f"{day:02}:{month:02}:{1990 + years}" if exact and 1 <= month <= 12 else cell


def _read_timestamps(
    cells: Cells, date_order: str | None, *, averaging: Averaging | None, site: str
) -> TableTimes:
    """Return the timestamps, checked against the day-of-year column.

    That column also decides the order of day and month if a spreadsheet has reformatted the dates.
    """
    frame, columns, source = cells.frame, dict(cells.columns), cells.source
    if "site" not in columns:
        _check_single_site(cells, site)
    if averaging == "daily":
        columns.pop("time", None)  # In daily averages, the time is only a placeholder.
    dates = frame["date"].cat.categories.tolist() if "date" in frame else []
    dates_are_original = all(len(cell) == len("dd:mm:yyyy") and cell[2] == ":" for cell in dates)
    if not dates_are_original:
        frame = frame.assign(date=frame["date"].map(_restore_spreadsheet_date))
    if "day_of_year" not in frame and averaging != "monthly":
        return read_table_times(frame, columns, source, date_order)

    def matches_day_of_year(clock: TableTimes) -> np.ndarray:
        if averaging == "monthly":
            return np.asarray(clock.times.day == 1)
        day_of_year = np.floor(frame["day_of_year"].to_numpy())
        return ~(np.abs(clock.times.day_of_year.to_numpy(dtype=float) - day_of_year) > 1)

    try:
        clock = read_table_times(frame, columns, source, None)
    except AmbiguousDates:
        clocks = [read_table_times(frame, columns, source, order) for order in ("dmy", "mdy")]
        clock = max(clocks, key=lambda clock: matches_day_of_year(clock).sum())
    if averaging == "monthly" or (agrees := matches_day_of_year(clock)).all():
        return clock
    if np.count_nonzero(~agrees) <= max(1, len(agrees) / 50) and agrees.any():
        return TableTimes(clock.times.where(agrees))
    first_mismatch = int(np.argmin(agrees))
    location = f"{source}, line {frame.index[first_mismatch]}"
    cause = (
        f"the date {clock.times[first_mismatch]:%d %B %Y} does not match the row's day of year, "
        f"{frame['day_of_year'].iloc[first_mismatch]:.0f}"
    )
    if not dates_are_original or frame["day_of_year"].max() >= 367:
        raise InputError(
            f"{location}: {cause}. A spreadsheet may have swapped day and month, or removed "
            "decimal points. Use the original file",
            code="invalid-time",
        )
    warn(
        "suspect-time",
        location,
        f"{cause}. The dates of all {np.count_nonzero(~agrees):,} such rows were used as written",
    )
    return clock
