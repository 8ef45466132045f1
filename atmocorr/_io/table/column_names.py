"""Recognise the quantity and the unit of a column from its name, for every file format."""

import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from atmocorr._conditions.aerosol import INFRARED_CHANNEL
from atmocorr._conditions.channels import is_aerosol_channel, scattering_column
from atmocorr._conditions.columns import (
    AIR,
    IRRADIANCE,
    ON_ARRAY,
    QUANTITIES,
    REFERENCE_CELL,
    TRACKER_ANGLE,
    WATER,
)
from atmocorr._conditions.site import POSITION
from atmocorr._errors import InputError, ignore_errors_if_unused, unknown_name, warn
from atmocorr._io.table import name_key, stated_zone
from atmocorr._io.table.units import KNOWN_UNITS, NO_UNIT, UNITS, Unit, unit_key

TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
TEXT_COLUMNS = ("date", "time", "site", "level", *TIME_PARTS)

# Patterns that match the `name_key` of a column name without its unit, the most explicit first.
# A quantity's standard name has priority over all of them.
_SPELLINGS = {
    "apparent_zenith": ("(apparent)?(solar|sun)?zenith(angle)?", "sza"),
    "airmass_relative": ("(relative|optical)airmass", "airmass|am"),
    "airmass_absolute": ("(abs|absolute|pressurecorrected)airmass|(airmass|am)(a|abs|absolute)",),
    WATER: (
        "(total)?precipitablewater(vapou?r)?(column|content)?|pwv?|pwat(er)?|precipwater|precwat",
        "iwv|ipwv?|tcwv|tqv|tpw|cwv|h2o|wv|(total)?(column|integrated)?water(vapou?r)?(column)?",
        "pwp",
    ),
    "alpha": (
        "440870angstrom(exponent)?|(alpha|ae|angstrom(exponent)?)440870(nm)?",
        "[aå]ngstr[oö]e?m(exp|exponent|alpha|parameter)?|ae|totangstr",
    ),
    "pressure": ("(station|surface|air|atmospheric|barometric)?press(ure)?", "pres"),
    "ozone": ("(total)?(column)?(ozone|o3)(column)?|to3",),
    "ssa": (r"(ssa|singlescatter(ing)?albedo)(\d{3}(nm)?)?",),
    "asymmetry": (r"asymmetry(factor|parameter)?(\d{3}(nm)?)?",),
    "albedo": ("(surface|ground)albedo", "alb"),
    "surface_tilt": ("tilt",),
    "dni": ("direct(beam)?normal(irradiance)?|bni", "bn|gbn|dirn", "beam|dn"),
    "dhi": ("diffusehorizontal(irradiance)?", "dh|gdh|dif|diffhor|diffuse", "df"),
    "ghi": ("globalhorizontal(irradiance)?", "gh|ghor|globhor", "global"),
    "bhi": ("(direct|beam)horizontal(irradiance)?|beamhor",),
    "poa_global": ("(poa|planeofarray)(irradiance|pyranometer)?|gpoa|gti",),
    REFERENCE_CELL: ("(poa)?(irradiance)?ref(erence)?cell",),
    TRACKER_ANGLE: ("tracker(angle|rotation|position)|rotationangle",),
    "par": ("ppfd(in)?",),
    "temp_air": (
        "(air|amb|ambient|drybulb)temp(erature)?|drybulb|tdry|tamb|t2m|airtc",
        "temp(erature)?|ambient|airtemerature",  # SAM accepts this misspelling.
    ),
    "relative_humidity": ("(rh|rhum|relativehumidity|relhum|relhumidity)(2m)?", "humidity"),
    "temp_dew": ("dew(point|pt)(temp(erature)?)?(2m)?|tdew|t2mdew|d2m", "td|dew"),
    "wind_speed": ("(windspeed|wspd|windvel|ws)(10m)?(ms)?", "(windspeed|ws)2m", "wind|ff"),
    "temp_cell": ("celltemp(erature)?|tcell|tarray",),
    "latitude": ("(site|station)?lat(itude)?",),
    "longitude": ("(site|station)?(lon|long|lng|longitude)",),
    "elevation": ("(site|station)(elevation|altitude)", "elev|alt|altitude"),
    "site": ("aeronetsitename", "(aeronet)*site(name)?|station(name)?"),
    "level": ("dataqualitylevel",),
    "day_of_year": ("julianday|doy",),
    "date": ("(local)?(datetime|dateandtime|timestamp)", "(local)?date|datum|fecha", "yyyymmdd.*"),
    "time": ("(local|standard)?time(ofday)?|hora|zeit|uhrzeit",),
    "year": ("yr|yyyy",),
    "month": ("mo",),
    "hour": ("hr|hh",),
    "minute": ("min",),
}
_STANDARD_NAMES = (
    *QUANTITIES,
    *AIR,
    *POSITION,
    *TEXT_COLUMNS,
    "day_of_year",
    "airmass_absolute",
    "clearsky_index",
    "bhi",
    *ON_ARRAY,
    "par",
)
_STANDARD_NAME_BY_KEY = {name_key(name): name for name in _STANDARD_NAMES if name != "level"}
MAX_NAME_LENGTH = 200
_SENSOR_NUMBER = ", sensor "
_AOD_CHANNEL_NAME = re.compile(
    r"(?:aod|aot|tau|taua|aerosoloptical(?:depth|thickness))(?:at)?(\d{3,4})(?:nm)?(?:aod)?"
    r"|(\d{3,4})(?:nm)?(?:input)?(?:aod|aot)"
)
_SCATTERING_NAME = re.compile(
    r"(?:(ssa|singlescatter(?:ing)?albedo)|asy(?:m|mmetry)?(?:factor|parameter)?)"
    r"(?:total)?(?:at)?(\d{3,4})(?:nm)?t?"
)
_SPECTRAL_FACTOR_NAME = re.compile(r"sf(?:(?:[-_ ]+|(?=\d))(.+))?", re.IGNORECASE)
_CURRENT_NAME = re.compile(r"i[_ ]?sc(?:(?:[-_ ]+|(?=\d))(.+))?", re.IGNORECASE)
_UNIT_IN_BRACKETS = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(([^()]*)\)+)", re.DOTALL)
_UNIT_AS_SUFFIX = re.compile(r"(.+)[ _,]([^ _,]+)")
_NOT_TOTAL_AOD_WORDS = re.compile(
    r"\b(?:fine|coarse|abs\w*|dust|std\w*|sd|err|error|unc|uncertainty|flag|count)\b", re.I
)
_SCALE_FACTOR = re.compile(r"%|percent|[x\u00d7*/]? ?(?:10+|0\.0*1|1e[-+]?\d+|10\^?-?\d)", re.I)
_COLUMN_NUMBER = re.compile(r"# ?(\d{1,6}) ?(?:\[([^\[\]]*)\])?", re.ASCII)
# A data logger's mark for a mean, the sensor number in NREL's PVDAQ data, or the type of sensor.
_LOGGER_SUFFIX = re.compile(r"(?:_avg|__\d+|(?<=[gd]hi)_pyranometer)$", re.IGNORECASE)
_MET_STATION = re.compile(r"^met ?\d+[_ ]", re.IGNORECASE)
_LOGGER_SUFFIX_RANK = 100
_STATISTIC = re.compile(r"std|st\.? ?dev|std ?dev", re.IGNORECASE)
_NEGATIVE_DIRECTIONS = {"latitude": "s(outh)?", "longitude": "w(est)?"}


@dataclass(frozen=True)
class Column:
    """A column's position, name and unit. The unit is None if it is not stated."""

    position: int
    column_name: str
    unit: Unit | None = None


def channel_wavelength(name: str) -> float | None:
    """Return the wavelength in nm of an AOD channel name such as ``aod675``, or None.

    ``aod1640`` gives None, because it is kept as a separate column.
    """
    return float(name[3:]) if re.fullmatch(r"aod(?!1640)[0-9]{3,4}", name) else None


def target_column(name: str) -> str:
    """Return the conditions column that a quantity is used for: ``aod500`` for any AOD channel."""
    return "aod500" if channel_wavelength(name) else sensor_quantity(name)


def sensor_key(quantity: str, number: int) -> str:
    """Return the key for one of several columns of a quantity. ``number`` starts at 1."""
    return quantity if number == 1 else f"{quantity}{_SENSOR_NUMBER}{number}"


def sensor_quantity(key: str) -> str:
    """Return the quantity of a `sensor_key`."""
    return key.partition(_SENSOR_NUMBER)[0]


def count_known_names(column_names: Sequence[str], columns: Mapping[str, str] | None = None) -> int:
    """Count the column names that are recognised, or that the user gave in ``columns``."""
    asked = sum(
        name_match_score(column_names, requested_name) > 0 and not is_column_number(requested_name)
        for requested_name in (columns or {}).values()
    )
    return asked + sum(quantity_of(column_name) is not None for column_name in column_names[:500])


def is_column_number(requested_name: str) -> bool:
    """Return whether the user selected a column by its number, as ``#3`` or ``#3[UNIT]``."""
    return bool(_COLUMN_NUMBER.fullmatch(requested_name))


def quantity_of(column_name: str) -> str | None:
    """Return the quantity that a column name refers to, or None if it is not recognised."""
    return (_quantity_and_rank(column_name) or (None,))[0]


@lru_cache(maxsize=4096)
def name_key_without_unit(column_name: str) -> str:
    """Return the `name_key` of a column name without its unit."""
    return name_key(split_name_and_unit(column_name)[0])


def standard_quantity_name(name: str) -> str:
    """Return the standard name for a key of ``columns``. Raise an error if it is unknown."""
    if (quantity := quantity_of(str(name).strip())) is None:
        raise unknown_name(
            "quantity", name, [*_STANDARD_NAMES, "aod440 (or another channel)", "sf", "i_sc"]
        )
    return quantity


def name_match_score(column_names: Sequence[str], requested_name: str) -> int:
    """Return how well ``NAME`` or ``NAME[UNIT]`` matches one of a table's column names.

    3 is an exact match, 2 ignores case and punctuation, 1 also ignores the unit, and 0 is no match.
    """
    return (_match_column_name(column_names, requested_name) or (0,))[0]


def find_columns(
    column_names: Sequence[str],
    source: str,
    *,
    asked: Mapping[str, str],
    needs: Container[str] | None = None,
    units: Mapping[str, str] | None = None,
) -> dict[str, Column]:
    """Return the column of each quantity in a table.

    ``asked`` maps a quantity to ``NAME`` or ``NAME[UNIT]``, or to an empty string to ignore that
    quantity. ``units`` are the file format's units, used where a column name states none. An
    ambiguous column or an unknown unit is an error if the quantity is in ``needs`` (by default, all
    are). Otherwise the column is ignored with a warning.
    """
    units = units or {}
    columns = {
        name: _find_requested_column(sensor_quantity(name), text, column_names, units, source)
        for name, text in asked.items()
        if text
    }
    used_positions = {column.position for column in columns.values()}
    candidates: dict[str, list[tuple[int, int]]] = {}
    for position, column_name in enumerate(column_names):
        if (
            position not in used_positions
            and (meaning := _quantity_and_rank(column_name))
            and meaning[0] not in asked
        ):
            candidates.setdefault(meaning[0], []).append((meaning[1], position))
    for name, ranked in candidates.items():
        (rank, position), *others = sorted(ranked)
        sensors = [column_names[place] for each, place in sorted(ranked) if each == rank]
        if name in (*IRRADIANCE, *ON_ARRAY, *AIR) and _is_one_sensor_per_station(sensors):
            listed = " and ".join(map(repr, sensors))
            warn("data-resampled", source, f"{name} is the mean of the columns {listed}")
            columns |= {
                sensor_key(name, number): _find_requested_column(
                    name, sensor, column_names, units, source
                )
                for number, sensor in enumerate(sensors, 1)
            }
            continue
        column_name = column_names[position]
        with ignore_errors_if_unused(
            needs is not None and name not in TEXT_COLUMNS and target_column(name) not in needs
        ):
            if others and others[0][0] == rank:
                raise InputError(
                    f"{source}: both {column_name!r} and {column_names[others[0][1]]!r} could be "
                    f"the {name} column. Remove one of them, or choose one with "
                    f"`columns={{{name!r}: NAME}}`",
                    code="ambiguous-column",
                )
            unit = _unit_conversion(
                name, column_name, split_name_and_unit(column_name)[1], units, source
            )
            columns[name] = Column(position, column_name, unit)
            if others and name in (*QUANTITIES, *ON_ARRAY):
                unused_names = ", ".join(repr(column_names[position]) for _, position in others)
                warn(
                    "column-unused",
                    source,
                    f"several columns could be {name}. The column {column_name!r} was used, and "
                    f"not {unused_names}",
                )
    return columns


def _is_one_sensor_per_station(column_names: Sequence[str]) -> bool:
    """Return whether names such as ``met1_ghi`` and ``met2_ghi`` differ only in the station."""
    sensors = {_MET_STATION.sub("", column_name) for column_name in column_names}
    return len(sensors) == 1 < len(set(column_names)) == len(column_names)


def aod_without_wavelength_message(column_names: Sequence[str]) -> str | None:
    """Return a message about an AOD column whose name has no wavelength, or None if none exists."""
    for column_name in column_names:
        if name_key_without_unit(column_name) in ("aod", "aot", "aerosol", "aerosolopticaldepth"):
            return (
                f"the AOD column {column_name!r} does not state its wavelength. If it is AOD at "
                f"500 nm, give `columns={{'aod500': {column_name!r}}}`. For another wavelength, "
                "write for example aod550 in place of aod500. Broadband AOD cannot be used"
            )
    return None


def _find_requested_column(
    name: str,
    requested_name: str,
    column_names: Sequence[str],
    units: Mapping[str, str],
    source: str,
) -> Column:
    if (located := _match_column_name(column_names, requested_name)) is None:
        listed = ", ".join(repr(column_name) for column_name in column_names[:40])
        if is_column_number(requested_name):
            listed += f", numbered from #1 to #{len(column_names)}"
        raise InputError(
            f"{source}: the table has no column {requested_name!r}, which was given for {name}. "
            f"Its columns are: {listed}",
            code="missing-column",
        )
    _, position, unit = located
    return Column(
        position,
        column_names[position],
        _unit_conversion(name, column_names[position], unit, units, source),
    )


def _match_column_name(
    column_names: Sequence[str], requested_name: str
) -> tuple[int, int, str] | None:
    """Return the match score (1 to 3), position and unit of ``NAME`` or ``NAME[UNIT]``, or None."""
    if requested_name not in column_names and (number := _COLUMN_NUMBER.fullmatch(requested_name)):
        if not 0 <= (position := int(number[1]) - 1) < len(column_names):
            return None
        return 2, position, number[2] or split_name_and_unit(column_names[position])[1]
    spellings: dict[int, Callable[[str], str]] = {
        3: str,
        2: name_key,
        1: name_key_without_unit,
    }
    for text, stated in ((requested_name, ""), split_name_and_unit(requested_name)):
        for score, spelling in spellings.items():
            key = text if spelling is str else name_key(text)
            matches = [
                position
                for position, column_name in enumerate(column_names)
                if spelling(column_name) == key
            ]
            if key and len(matches) == 1:
                return (
                    score,
                    matches[0],
                    stated or split_name_and_unit(column_names[matches[0]])[1],
                )
    return None


def split_name_and_unit(column_name: str) -> tuple[str, str]:
    """Split a column name into its stem and its unit, which is in brackets or is the last word."""
    if len(column_name) > MAX_NAME_LENGTH:
        return column_name, ""
    if match := _UNIT_IN_BRACKETS.fullmatch(column_name.strip()):
        stem, unit = match[1].strip(), match[2] or match[3] or ""
        if NO_UNIT.fullmatch(unit_key(unit)) and (inner := split_name_and_unit(stem))[1]:
            return inner
        return stem, unit
    if (match := _UNIT_AS_SUFFIX.fullmatch(column_name.strip())) and unit_key(
        match[2]
    ) in KNOWN_UNITS:
        return match[1], match[2]
    return column_name, ""


@lru_cache(maxsize=4096)
def _quantity_and_rank(column_name: str) -> tuple[str, int] | None:
    """Return the quantity that a column name refers to, and the rank of the match, or None.

    Rank 0 is the quantity's standard name. A higher rank is a less explicit spelling.
    """
    if len(column_name) > MAX_NAME_LENGTH:
        return None
    stem, unit = split_name_and_unit(column_name)
    if measured := _device_quantity(column_name, stem, unit):
        return measured, 0
    if unit_key(unit) in UNITS["apparent_zenith"] and name_key(stem) in ("elevation", "altitude"):
        return None  # An elevation in degrees is the solar elevation, not the site's.
    if _STATISTIC.fullmatch(unit) or _STATISTIC.fullmatch(split_name_and_unit(stem)[1]):
        return None
    if _NOT_TOTAL_AOD_WORDS.search(unit.replace("_", " ")) and _AOD_CHANNEL_NAME.fullmatch(
        name_key(stem)
    ):
        return None
    if meaning := _quantity_by_spelling(column_name, stem):
        return meaning
    plain_stem = _MET_STATION.sub("", _LOGGER_SUFFIX.sub("", stem))
    if plain_stem != stem and (meaning := _quantity_and_rank(f"{plain_stem} [{unit}]")):
        return meaning[0], meaning[1] + _LOGGER_SUFFIX_RANK
    return None


def _quantity_by_spelling(column_name: str, stem: str) -> tuple[str, int] | None:
    for looseness, text in enumerate((column_name, stem, split_name_and_unit(stem)[0])):
        key = name_key(text)
        if match := _AOD_CHANNEL_NAME.fullmatch(key):
            wavelength = int(match[1] or match[2])
            used = is_aerosol_channel(wavelength) or wavelength == INFRARED_CHANNEL
            return (f"aod{wavelength}", looseness) if used else None
        if standard_name := _STANDARD_NAME_BY_KEY.get(key) or _scattering_quantity(key):
            return standard_name, looseness
        if zone := stated_zone(text):  # Both "time_utc" and "MST" alone are names of a time column.
            key = key.replace(name_key(zone), "", 1) or "time"
        for name, patterns in (
            _SPELLINGS.items() if _combined_spelling_pattern().fullmatch(key) else ()
        ):
            for rank, pattern in enumerate(patterns, 1):
                if re.fullmatch(pattern, key):
                    return name, 3 * rank + looseness
    return None


@cache
def _combined_spelling_pattern() -> re.Pattern[str]:
    """Return one pattern for all known spellings, to reject unknown column names quickly."""
    return re.compile(
        "|".join(f"(?:{pattern})" for patterns in _SPELLINGS.values() for pattern in patterns)
    )


def _device_quantity(column_name: str, stem: str, unit: str) -> str | None:
    """Return ``sf`` or ``i_sc``, plus any subcell name, for a spectral factor or current column."""
    if match := _SPECTRAL_FACTOR_NAME.fullmatch(
        stem if unit in ("", "1", "-", "unit") else column_name
    ):
        return f"sf_{match[1]}" if match[1] else "sf"
    if match := _CURRENT_NAME.fullmatch(stem):
        return f"i_sc_{match[1]}" if match[1] else "i_sc"
    return None


def _scattering_quantity(key: str) -> str | None:
    """Return the standard name of a single-scattering albedo or asymmetry column, or None."""
    if match := _SCATTERING_NAME.fullmatch(key):
        return scattering_column("ssa" if match[1] else "asymmetry", int(match[2]))
    return None


def _unit_conversion(
    name: str, column_name: str, unit: str, format_units: Mapping[str, str], source: str
) -> Unit | None:
    """Return the conversion for a column's stated unit, or else for the file format's unit."""
    if name in _NEGATIVE_DIRECTIONS and re.fullmatch(
        rf"(° ?|deg\w*?[ _.]+)?{_NEGATIVE_DIRECTIONS[name]}", unit, re.I
    ):
        return Unit(-1.0)
    if name.startswith("aod") and _SCALE_FACTOR.fullmatch(unit.strip()):
        raise InputError(
            f"{source}: the column {column_name!r} holds AOD multiplied by a scale factor. Give "
            "the unscaled AOD",
            code="wrong-unit",
        )
    if name not in UNITS:
        return None
    if NO_UNIT.fullmatch(key := unit_key(unit)):
        return UNITS[name][unit_key(format_units[name])] if name in format_units else None
    if key not in UNITS[name]:
        raise InputError(
            f"{source}: the column {column_name!r} has the unit {unit!r}, which is not a known "
            f"unit of {name} ({', '.join(UNITS[name])}). State the unit with `columns={{{name!r}: "
            f"'NAME[UNIT]'}}`, or ignore the column with `columns={{{name!r}: ''}}`",
            code="wrong-unit",
        )
    return UNITS[name][key]
