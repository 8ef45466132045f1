"""AERONET's files, in every layout of Versions 2 and 3, known by their first lines."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from atmocorr._conditions.aerosol import SCATTERING_CHANNELS
from atmocorr._conditions.site_data import Averaging
from atmocorr._errors import InputError, warn
from atmocorr._io.formats.layout import Cells, Layout, OtherKind
from atmocorr._io.table import (
    AmbiguousDates,
    Header,
    NotATable,
    Row,
    Table,
    find_header,
    holds_values,
    name_key,
)
from atmocorr._io.table.clock import Clock, read_clock
from atmocorr._io.table.column_names import channel_of, known_names, quantity_of

ACKNOWLEDGEMENT = (
    "Data from NASA's AERONET. We thank the principal investigators and their staff for "
    "establishing and maintaining {site}. Terms of use: "
    "https://aeronet.gsfc.nasa.gov/new_web/data_usage.html"
)
_WHAT_TO_GET = (
    "Download the site's \"Aerosol Optical Depth (AOD) with Precipitable Water and Angstrom "
    'Parameter" file from aeronet.gsfc.nasa.gov, or run: atmocorr download SITE --start DATE '
    "--end DATE"
)
_OWN_TITLES = re.compile(
    r"dateddmmyy(yy)?|(aeronet)+site(name)?|440870angstrom(exponent)?|numdaysaod\d+nm"
)
_BANNER = re.compile(r"aeronet (version|data download)|version 2 direct sun|, ?version 2")
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_LOCATION = re.compile(
    rf"locations?=(.*?)[ ,;]+long={_NUMBER}[ ,;]+lat={_NUMBER}[ ,;]+elev={_NUMBER}", re.IGNORECASE
)
_LEVEL = re.compile(r"\blev(?:el)?[ _]?([12])[.,]?([05])", re.IGNORECASE)
# SDA's daily files have no channels. Their curvature is left unused: where channels are given too,
# it is not theirs, but up to 0.7 more.
_SDA_TITLES = {
    "aod500": "Total_AOD_500nm[tau_a]",
    "alpha": "Angstrom_Exponent(AE)-Total_500nm[alpha]",
}
_DURATION = re.compile(r"(\d\d?):(\d\d):(\d\d)(?: ?([AP])M)?", re.ASCII | re.IGNORECASE)
_PART_OF_A_DAY = re.compile(r"[01][.,]\d+|\d[.,]\d+e-0?[12]", re.ASCII | re.IGNORECASE)


def recognises(table: Table) -> bool:
    """Tell whatever AERONET serves, usable or not."""
    if _is_site_list(table) or _is_page(table):
        return True
    header = _header(table)
    if header is None:
        return _starts_with_banner(table)
    keys, text = _keys(header), _text_above(table, header)
    signs = sum(bool(_OWN_TITLES.fullmatch(key)) for key in keys)
    return signs > 1 or bool(signs and (_BANNER.search(text) or "julianday" in keys))


def layout(table: Table) -> Layout:
    """Return the layout of a file of AOD or scattering. Say what others are, and what to get."""
    header = _header_of_data(table)
    keys, text = _keys(header), _text_above(table, header)
    above = [row for row in table.head if row.line < header.line]
    quantities = [quantity_of(title) or "" for title in header.names]
    product, (site, position) = _product(table, keys, quantities, text), _location(above)
    # Pressure comes from the elevation, so that every product of a site gives the same result.
    titles = dict.fromkeys(("pressure", "ssa", "asymmetry", "albedo", *position), "")
    if product == "SDA" and not any(map(channel_of, quantities)):
        titles |= _SDA_TITLES
        remark = "so its Angstrom exponent is the one at 500 nm, with no curvature"
        warn("assumed", table.name, f"is an SDA product without channels, {remark}")
    if simulated := any("SIMULATED" in row.text for row in above):
        warn("assumed", table.name, "holds simulated data, not measurements of a real site")
    first = next((row for row in table.head if row.line > header.line), None)
    places = [place for place, name in enumerate(quantities) if name == "site"]
    name = (first.cell(places[-1]) if first and places else "") or site
    averaging = _averaging(header, text)
    return Layout(
        table.name,
        table,
        header,
        titles=titles,
        name=name,
        named=bool(name),
        several_sites=not site,
        position=position,
        zone="UTC",
        clock=partial(_clock, averaging=averaging, site=site),
        averaging=averaging,
        product=product,
        level=level_in(text) or 0.0,
        acknowledgement=None if simulated else ACKNOWLEDGEMENT,
    )


def level_in(text: str) -> float | None:
    """Return the quality level in ``lev15`` or ``Level 1.5``."""
    return float(".".join(match.groups())) if (match := _LEVEL.search(text)) else None


def error_on_page(page: str) -> str | None:
    """Return the reason that the web service's help page gives for refusing a query."""
    match = re.search(r"Error:\s*([^<\n]{1,200})", page)
    return match[1].strip() if match else None


def _header(table: Table) -> Header | None:
    words = (cell for row in table.head[:60] for cell in row.cells if not cell[-1:].isdigit())
    if not any(_OWN_TITLES.fullmatch(name_key(cell)) for cell in words):
        return None
    header = find_header(table, known_names)
    dated = header and any(key.startswith(("date", "month")) for key in _keys(header))
    return header if dated else None


def _keys(header: Header) -> list[str]:
    return [name_key(title.partition(" [")[0]) for title in header.names]


def _text_above(table: Table, header: Header) -> str:
    texts = (row.text for row in table.head if row.line < header.line)
    return "\n".join(text for text in texts if len(text) < 1000).casefold()


def _starts_with_banner(table: Table) -> bool:
    return table.head[0].text.casefold().startswith(("aeronet data download", "aeronet version"))


def _is_site_list(table: Table) -> bool:
    return any("aeronet_database_site_list" in row.text.casefold() for row in table.head[:5])


def _is_page(table: Table) -> bool:
    return table.head[0].text.casefold().startswith(("<html", "<!doctype", "<head", "<?xml"))


def _header_of_data(table: Table) -> Header:
    if _is_site_list(table):
        raise _other_kind(table, "AERONET's list of sites, not a site's data")
    if _is_page(table):
        page = " ".join(row.text for row in table.head)
        if "aeronet" not in page.casefold():
            raise NotATable(f"{table.name}: is a web page, not a table")
        if reason := error_on_page(page):
            raise _other_kind(table, f"an error page from AERONET ({reason}), not data")
        raise _other_kind(table, "a web page from AERONET (its service needs if_no_html=1)")
    header, last = _header(table), table.head[-1]
    if header is None and holds_values(last) and last.width > 9:
        raise OtherKind(f"{table.name}: has lost AERONET's column names or its date column")
    if header is None:
        raise OtherKind(
            f"{table.name}: has AERONET's opening lines but no data: the download was cut short, "
            "or the site has none for those dates at that level. Try other dates, or Level 1.5"
        )
    return header


def _other_kind(table: Table, what: str) -> OtherKind:
    return OtherKind(f"{table.name}: is {what}. {_WHAT_TO_GET}")


def _product(table: Table, keys: Sequence[str], quantities: Sequence[str], text: str) -> str:
    if re.search(r"^(aeronet|version 3).*lunar", text, re.MULTILINE):
        raise _other_kind(table, "an AERONET lunar file, of the night sky")
    if "totalaod500nmtaua" in keys:
        return "SDA"
    if any(re.fullmatch(r"aod\d+nmtotal", key) for key in keys):
        return "total optical depth"
    direct = any(re.fullmatch(r"ao[dt]\d+(nm)?", key) for key in keys)
    if set(quantities) & set(SCATTERING_CHANNELS):
        return "inversion"
    if any(key.startswith(("inflection", "retrieval", "skyerror", "inversion")) for key in keys):
        if direct:
            return "inversion"  # Version 2 repeats the direct-sun readings in its inversions.
        raise _other_kind(
            table,
            "an AERONET inversion product, without direct-sun AOD, single-scattering albedo or"
            " asymmetry: leave it out. Only .ssa, .asy and .all serve, beside the AOD file",
        )
    if not direct:
        raise _other_kind(table, "an AERONET file without columns of aerosol optical depth")
    return "direct sun"


def _averaging(header: Header, text: str) -> Averaging | None:
    keys = _keys(header)
    if "month" in keys and not any(key.startswith("date") for key in keys):
        return "monthly"
    if "daily average" in text or any(title.upper().startswith("N[") for title in header.names):
        return "daily"
    return "instant" if "all points" in text or "dayofyearfraction" in keys else None


def _location(rows: Sequence[Row]) -> tuple[str, dict[str, float]]:
    """Return the site that a file's opening lines name, and Version 2's position."""
    texts = [row.text for row in rows]
    for text in texts:
        if match := _LOCATION.search(text[:1000]):
            numbers = (float(number.replace(",", ".")) for number in match.groups()[1:])
            return match[1], dict(zip(("longitude", "latitude", "elevation"), numbers, strict=True))
    for text, following in pairwise(texts):
        if following.casefold().startswith("version 3") and "version 3" not in text.casefold():
            return text, {}
    return "", {}


def _check_one_location(cells: Cells, site: str) -> None:
    """Refuse files joined end to end whose rows do not say which site they are from."""
    for start in range(len(cells.asides)):
        rows = cells.asides[start : start + 2]
        if (other := _location(rows)[0]) and other.casefold() != site.casefold():
            raise InputError(
                f"{cells.source}, line {rows[0].line}: another site's file ({other}) starts here; "
                "give each file separately"
            )


def _restored_date(cell: str) -> str:
    """Return the dd:mm:yyyy that a spreadsheet took for hours, minutes and 2,000 or so seconds.

    Only one date in the 60 years from 1990 adds up to each such time.
    """
    if match := _DURATION.fullmatch(cell):
        hours = int(match[1])
        if match[4]:
            hours = hours % 12 + (12 if match[4] in "Pp" else 0)
        seconds = 3600.0 * hours + 60 * int(match[2]) + int(match[3])
    elif _PART_OF_A_DAY.fullmatch(cell):
        seconds = 86400 * float(cell.replace(",", "."))
    else:
        return cell
    minutes, years = divmod(round(seconds) - 1990, 60)
    day, month = divmod(minutes, 60)
    exact = abs(seconds - round(seconds)) < 0.01
    return f"{day:02}:{month:02}:{1990 + years}" if exact and 1 <= month <= 12 else cell


def _clock(
    cells: Cells, date_order: str | None, *, averaging: Averaging | None, site: str
) -> Clock:
    """Return the times. The day of the year shows in which order a spreadsheet left the dates."""
    frame, columns, source = cells.frame, dict(cells.columns), cells.source
    if "site" not in columns:
        _check_one_location(cells, site)
    if averaging == "daily":
        columns.pop("time", None)  # It is only a label.
    dates = frame["date"].cat.categories.tolist() if "date" in frame else []
    untouched = all(len(cell) == len("dd:mm:yyyy") and cell[2] == ":" for cell in dates)
    if not untouched:
        frame = frame.assign(date=frame["date"].map(_restored_date))
    if "day_of_year" not in frame and averaging != "monthly":
        return read_clock(frame, columns, source, date_order)

    def agreement(clock: Clock) -> np.ndarray:
        if averaging == "monthly":
            return np.asarray(clock.times.day == 1)
        stated = np.floor(frame["day_of_year"].to_numpy())
        return ~(np.abs(clock.times.day_of_year.to_numpy(dtype=float) - stated) > 1)

    try:
        clock = read_clock(frame, columns, source, None)
    except AmbiguousDates:
        clocks = [read_clock(frame, columns, source, order) for order in ("dmy", "mdy")]
        clock = max(clocks, key=lambda clock: agreement(clock).sum())
    if averaging == "monthly" or (agrees := agreement(clock)).all():
        return clock
    if np.count_nonzero(~agrees) <= max(1, len(agrees) / 50) and agrees.any():
        return Clock(clock.times.where(agrees))
    first = int(np.argmin(agrees))
    place = f"{source}, line {frame.index[first]}"
    cause = (
        f"the date {clock.times[first]:%d %B %Y} is not day "
        f"{frame['day_of_year'].iloc[first]:.0f} of the year, as the row says it is"
    )
    if not untouched or frame["day_of_year"].max() >= 367:
        raise InputError(
            f"{place}: {cause}. A spreadsheet may have swapped day and month, or dropped decimal "
            "points; use the original file"
        )
    warn(
        "doubtful", place, f"{cause}; {np.count_nonzero(~agrees):,} such dates were used as written"
    )
    return clock
