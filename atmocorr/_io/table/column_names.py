"""Which column of a table is which quantity, in every format alike."""

import difflib
import re
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from atmocorr._conditions.aerosol import INFRARED_CHANNEL, SCATTERING
from atmocorr._conditions.channels import is_aerosol_channel, scattering_column
from atmocorr._conditions.columns import AEROSOL_DETAIL, AIR, IRRADIANCE, QUANTITIES, WATER
from atmocorr._conditions.site import POSITION
from atmocorr._errors import InputError, ignore_errors_if_unused, unknown_name, warn
from atmocorr._io.table import name_key, stated_zone
from atmocorr._io.table.units import KNOWN_UNITS, NO_UNIT, UNITS, Unit, unit_key

TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
TEXT = ("date", "time", "site", "level", *TIME_PARTS)

# Patterns for the `name_key` of a title without its unit, the most explicit first. A quantity's
# own name comes before them all.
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
    "poa_global": ("poa|gpoa|gti",),
    "par": ("ppfd(in)?",),
    "temp_air": (
        "(air|ambient|drybulb)temp(erature)?|drybulb|tdry|tamb|t2m",
        "temp(erature)?|ambient|airtemerature",  # SAM takes this misspelling.
    ),
    "relative_humidity": ("(rh|rhum|relativehumidity|relhum)(2m)?", "humidity"),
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
# Words that make a title look like an input's, though it is none of the spellings above.
_LOOKS_LIKE = {
    "aod500": r"\b(aod|aot|optical (depth|thickness))\b|^aod",
    WATER: r"\b(precipitable|pwv|iwv|water vapou?r)\b",
    "alpha": r"\b(alpha|angstro?e?m)\b",
    "pressure": r"^(?!.*vapou?r).*\bpressure\b",
    "ozone": r"\bozone\b",
    "albedo": r"^(?!.*scatter).*\balbedo\b",
    "ssa": r"\bssa|scattering albedo",
    "asymmetry": r"\basym",
    "ghi": r"\b(ghi|global|irradiance|irradiation|radiation)\b",
    "dni": r"\b(dni|direct)\b",
    "dhi": r"\b(dhi|diffuse)\b",
}
_ABOUT_AN_INPUT = re.compile(
    r"source|uncert|flag|clear|extraterr|illum|units|exact|^n |^num |cloud|terrestrial"
    r"|\b(msl|sea level|uv|extra)\b"
)

_NAMES = (
    *QUANTITIES,
    *AIR,
    *POSITION,
    *TEXT,
    "day_of_year",
    "airmass_absolute",
    "clearsky_index",
    "bhi",
    "poa_global",
    "par",
)
_OWN = {name_key(name): name for name in _NAMES if name != "level"}
_LONGEST_TITLE = 200
_CHANNEL = re.compile(
    r"(?:aod|aot|tau|taua|aerosoloptical(?:depth|thickness))(?:at)?(\d{3,4})(?:nm)?(?:aod)?"
    r"|(\d{3,4})(?:nm)?(?:input)?(?:aod|aot)"
)
_SCATTERING = re.compile(
    r"(?:(ssa|singlescatter(?:ing)?albedo)|asy(?:m|mmetry)?(?:factor|parameter)?)"
    r"(?:total)?(?:at)?(\d{3,4})(?:nm)?t?"
)
_SPECTRAL_FACTOR = re.compile(r"sf(?:(?:[-_ ]+|(?=\d))(.+))?", re.IGNORECASE)
_CURRENT = re.compile(r"i[_ ]?sc(?:(?:[-_ ]+|(?=\d))(.+))?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(([^()]*)\)+)", re.DOTALL)
_SUFFIXED = re.compile(r"(.+)[ _,]([^ _,]+)")
_PART_OR_ERROR = re.compile(
    r"\b(?:fine|coarse|abs\w*|dust|std\w*|sd|err|error|unc|uncertainty|flag|count)\b", re.I
)
_SCALED = re.compile(r"%|percent|[x\u00d7*/]? ?(?:10+|0\.0*1|1e[-+]?\d+|10\^?-?\d)", re.I)
_BACKWARDS = {"latitude": "s(outh)?", "longitude": "w(est)?"}


@dataclass(frozen=True)
class Column:
    """Where a quantity is, and its unit: None if nothing states one."""

    position: int
    title: str
    unit: Unit | None = None


def channel_of(name: str) -> float | None:
    """Return the wavelength in a quantity's name such as ``aod675``. ``aod1640`` stays a column."""
    return float(name[3:]) if re.fullmatch(r"aod(?!1640)[0-9]{3,4}", name) else None


def stands_for(name: str) -> str:
    """Return the column that a quantity ends up in: ``aod500`` for every channel."""
    return "aod500" if channel_of(name) else name


def known_names(titles: Sequence[str], columns: Mapping[str, str] | None = None) -> int:
    """Count the titles that are recognised, or that ``columns`` names."""
    asked = sum(closeness(titles, wanted) > 0 for wanted in (columns or {}).values())
    return asked + sum(quantity_of(title) is not None for title in titles[:500])


def quantity_of(title: str) -> str | None:
    """Return the quantity that a title names, if any."""
    return (_meaning(title) or (None,))[0]


@lru_cache(maxsize=4096)
def stem_key(title: str) -> str:
    """Return the `name_key` of a title without its unit."""
    return name_key(_split(title)[0])


def quantity_named(name: str) -> str:
    """Return the quantity that a key of ``columns`` stands for."""
    if (quantity := quantity_of(str(name).strip())) is None:
        raise unknown_name("quantity", name, [*_NAMES, "aod440 (or another channel)", "sf", "i_sc"])
    return quantity


def closeness(titles: Sequence[str], wanted: str) -> int:
    """Rate how exactly ``TITLE`` or ``TITLE[UNIT]`` is among these: from 0, not at all, to 3."""
    return (_locate(titles, wanted) or (0,))[0]


def find_columns(
    titles: Sequence[str],
    source: str,
    *,
    asked: Mapping[str, str],
    needs: Container[str] | None = None,
    units: Mapping[str, str] | None = None,
) -> dict[str, Column]:
    """Return the column of each quantity in a table.

    ``asked`` maps a quantity to ``TITLE`` or ``TITLE[UNIT]``, or to nothing to leave it out.
    ``units`` are the format's, for titles that state none. A column that is in doubt is an error
    if the work ``needs`` it, as by default it does; any other is left out, and the user told.
    """
    units = units or {}
    found = {
        name: _asked(name, text, titles, units, source) for name, text in asked.items() if text
    }
    taken = {column.position for column in found.values()}
    candidates: dict[str, list[tuple[int, int]]] = {}
    for position, title in enumerate(titles):
        if position not in taken and (meaning := _meaning(title)) and meaning[0] not in asked:
            candidates.setdefault(meaning[0], []).append((meaning[1], position))
    for name, ranked in candidates.items():
        (rank, position), *others = sorted(ranked)
        title = titles[position]
        with ignore_errors_if_unused(
            needs is not None and name not in TEXT and stands_for(name) not in needs
        ):
            if others and others[0][0] == rank:
                raise InputError(
                    f"{source}: both {title!r} and {titles[others[0][1]]!r} could be {name}; "
                    f"remove one, or choose with --column {name}=TITLE"
                )
            unit = _unit(name, title, _split(title)[1], units, source)
            found[name] = Column(position, title, unit)
            if others and name in QUANTITIES:
                rivals = ", ".join(repr(titles[place]) for _, place in others)
                warn("unused", source, f"{title!r} was taken for {name}, and {rivals} not used")
    return found


def tell_lookalikes(titles: Sequence[str], settled: Collection[str], source: str) -> None:
    """Point out unrecognised titles that look like an input which is not among those settled."""
    held = {*map(stands_for, settled), *AEROSOL_DETAIL}
    held |= {name for name, names in SCATTERING.items() if set(names.values()) & set(settled)}
    absent = [name for name in QUANTITIES if name not in held]
    if len(set(IRRADIANCE) & set(settled)) > 1:  # Two give the third.
        absent = [name for name in absent if name not in IRRADIANCE]
    alike: dict[str, str] = {}
    for title in titles[:200]:
        if _meaning(title) is None and len(title) < _LONGEST_TITLE:
            alike.setdefault(_looks_like(title, absent), title)
    alike.pop("", None)
    for name, title in alike.items():
        remedy = f"if it is {name}, name it so, or give --column {name}=TITLE"
        if bare := bare_aod([title]):
            warn("unused", source, f"{bare}. It was not used")
        else:
            warn("unused", source, f"the column {title!r} was not used; {remedy}")


def _looks_like(title: str, absent: Sequence[str]) -> str:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z0-9])", " ", title).lower()
    if _ABOUT_AN_INPUT.search(words):
        return ""
    for name in absent:
        if name in _LOOKS_LIKE and re.search(_LOOKS_LIKE[name], words):
            return name
    long_names = [name for name in absent if len(name) > 3]
    return "".join(difflib.get_close_matches(_split(title)[0].lower(), long_names, 1, 0.8))


def bare_aod(titles: Sequence[str]) -> str | None:
    """Return what to do about a column of optical depth that names no wavelength, if any."""
    for title in titles:
        if stem_key(title) in ("aod", "aot", "aerosol", "aerosolopticaldepth"):
            return (
                f"{title!r} does not say at what wavelength it is. Unless it is broadband, give "
                f"--column 'aod500={title}', or aod550 or whichever it is"
            )
    return None


def _asked(
    name: str, wanted: str, titles: Sequence[str], units: Mapping[str, str], source: str
) -> Column:
    if (located := _locate(titles, wanted)) is None:
        listed = ", ".join(repr(title) for title in titles[:40])
        raise InputError(f"{source}: has no column {wanted!r} for {name}. Its columns: {listed}")
    _, position, unit = located
    return Column(position, titles[position], _unit(name, titles[position], unit, units, source))


def _locate(titles: Sequence[str], wanted: str) -> tuple[int, int, str] | None:
    """Return the `closeness`, position and unit that ``TITLE`` or ``TITLE[UNIT]`` stands for."""
    spellings: dict[int, Callable[[str], str]] = {
        3: str,
        2: name_key,
        1: stem_key,
    }
    for text, stated in ((wanted, ""), _split(wanted)):
        for rating, spelling in spellings.items():
            key = text if spelling is str else name_key(text)
            matches = [place for place, title in enumerate(titles) if spelling(title) == key]
            if key and len(matches) == 1:
                return rating, matches[0], stated or _split(titles[matches[0]])[1]
    return None


def _split(title: str) -> tuple[str, str]:
    """Return a title's name and its unit, which is in brackets or is a known last word."""
    if len(title) > _LONGEST_TITLE:
        return title, ""
    if match := _BRACKETED.fullmatch(title.strip()):
        stem, unit = match[1].strip(), match[2] or match[3] or ""
        if NO_UNIT.fullmatch(unit_key(unit)) and (inner := _split(stem))[1]:
            return inner
        return stem, unit
    if (match := _SUFFIXED.fullmatch(title.strip())) and unit_key(match[2]) in KNOWN_UNITS:
        return match[1], match[2]
    return title, ""


@lru_cache(maxsize=4096)
def _meaning(title: str) -> tuple[str, int] | None:
    """Return the quantity that a title names, and how loosely: 0 is its own name."""
    if len(title) > _LONGEST_TITLE:
        return None
    stem, unit = _split(title)
    if measured := _of_device(title, stem, unit):
        return measured, 0
    if unit_key(unit) in UNITS["apparent_zenith"] and name_key(stem) in ("elevation", "altitude"):
        return None  # It is the sun's.
    if _PART_OR_ERROR.search(unit.replace("_", " ")) and _CHANNEL.fullmatch(name_key(stem)):
        return None
    for looseness, text in enumerate((title, stem, _split(stem)[0])):
        key = name_key(text)
        if match := _CHANNEL.fullmatch(key):
            wavelength = int(match[1] or match[2])
            used = is_aerosol_channel(wavelength) or wavelength == INFRARED_CHANNEL
            return (f"aod{wavelength}", looseness) if used else None
        if own := _OWN.get(key) or _scattering(key):
            return own, looseness
        if zone := stated_zone(text):  # "time_utc" is a time, and so is a bare "MST".
            key = key.replace(name_key(zone), "", 1) or "time"
        for name, patterns in _SPELLINGS.items() if _any_spelling().fullmatch(key) else ():
            for rank, pattern in enumerate(patterns, 1):
                if re.fullmatch(pattern, key):
                    return name, 3 * rank + looseness
    return None


@cache
def _any_spelling() -> re.Pattern[str]:
    """Most titles name nothing, which one match tells."""
    return re.compile("|".join(f"(?:{each})" for own in _SPELLINGS.values() for each in own))


def _of_device(title: str, stem: str, unit: str) -> str | None:
    """Return ``sf`` or ``i_sc``, with any subcell's name."""
    if match := _SPECTRAL_FACTOR.fullmatch(stem if unit in ("", "1", "-", "unit") else title):
        return f"sf_{match[1]}" if match[1] else "sf"
    if match := _CURRENT.fullmatch(stem):
        return f"i_sc_{match[1]}" if match[1] else "i_sc"
    return None


def _scattering(key: str) -> str | None:
    if match := _SCATTERING.fullmatch(key):
        return scattering_column("ssa" if match[1] else "asymmetry", int(match[2]))
    return None


def _unit(name: str, title: str, unit: str, usual: Mapping[str, str], source: str) -> Unit | None:
    if name in _BACKWARDS and re.fullmatch(rf"(° ?|deg\w*?[ _.]+)?{_BACKWARDS[name]}", unit, re.I):
        return Unit(-1.0)
    if name.startswith("aod") and _SCALED.fullmatch(unit.strip()):
        raise InputError(f"{source}: {title!r} is scaled; give the optical depth itself")
    if name not in UNITS:
        return None
    if NO_UNIT.fullmatch(key := unit_key(unit)):
        return UNITS[name][unit_key(usual[name])] if name in usual else None
    if key not in UNITS[name]:
        raise InputError(
            f"{source}: the unit {unit!r} of {title!r} is not one of {name}'s "
            f"({', '.join(UNITS[name])}). State it with --column '{name}=TITLE[UNIT]', or leave "
            f"the column out with --column {name}="
        )
    return UNITS[name][key]
