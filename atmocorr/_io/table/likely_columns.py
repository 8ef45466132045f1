"""Find unrecognised columns that may hold an input, for messages that name them."""

import difflib
import re
from collections.abc import Collection, Sequence

from atmocorr._conditions.aerosol import SCATTERING
from atmocorr._conditions.columns import AEROSOL_DETAIL, IRRADIANCE, QUANTITIES, WATER
from atmocorr._errors import warn
from atmocorr._io.table.column_names import (
    MAX_NAME_LENGTH,
    aod_without_wavelength_message,
    quantity_of,
    split_name_and_unit,
    target_column,
)

# Words which suggest that an unrecognised column holds one of the inputs.
_INPUT_KEYWORDS = {
    "aod500": r"\b(aod|aot|optical (depth|thickness)|linke|turbidity)\b|^aod",
    WATER: r"\b(precipitable|pwv|pwat(er)?|iwv|tcwv|tqv|water vapou?r)\b",
    "alpha": r"\b(alpha|angstro?e?m)\b",
    "pressure": r"^(?!.*vapou?r).*\bpressure\b",
    "ozone": r"\bozone\b",
    "albedo": r"^(?!.*scatter).*\balbedo\b",
    "ssa": r"\bssa|scattering albedo",
    "asymmetry": r"\basym",
    "ghi": r"\b(ghi|global|irradiance|irradiation|radiation)\b",
    "dni": r"\b(dni|direct)\b",
    "dhi": r"\b(dhi|diffuse)\b",
    "relative_humidity": r"^(?!.*(specific|absolute)).*\b(rh|hum|h?umid\w*|humedad|\w*feuchte)\b",
    "temp_dew": r"\bdew",
    "temp_air": r"^(?!.*(mod|cell|panel|dew)).*\b(air|amb\w*|dry)\b.*\btemp"
    r"|\btemp\w* (air?|amb)|\bt amb",
}
_UNUSABLE_COLUMN_KEYWORDS = re.compile(
    r"source|uncert|flag|clear|extraterr|illum|units|exact|^n |^num |cloud|terrestrial"
    r"|\b(msl|sea level|uv|extra)\b"
)

# The first pattern that matches a column name gives its likely quantity.
_KEYWORDS = {
    "poa_global": r"\b(poa|gti|gii|plane|tilted|inclined)\b",
    "dhi": r"\b(dhi|diff?use?|difusa)\b",
    "dni": r"\b(dni|direct|beam|pyrheliometer)\b",
    "ghi": r"\b(ghi|glob\w*|solar|slr|sw|swin|shortwave|irr\w*|insolation|rad|radia\w*|pyr\w*)\b"
    r"|\b[km]?(w|wh|j) ?m ?2\b",
}
_OTHER_QUANTITY = re.compile(
    r"\b(std\w*|sd|min|max|flag|qc|temp\w*|angle|zenith|azimuth|elevation|time|uv\w*|ir|lw\w*"
    r"|longwave|net|up\w*|reflected|pyrgeometer|clear\w*|extra\w*|par)\b"
)
_MAX_LISTED = 8


def warn_about_similar_columns(
    column_names: Sequence[str], known_quantities: Collection[str], source: str
) -> None:
    """Warn about each unrecognised column whose name suggests an input that is still missing."""
    present = {*map(target_column, known_quantities), *AEROSOL_DETAIL}
    present |= {
        name for name, names in SCATTERING.items() if set(names.values()) & set(known_quantities)
    }
    missing = [name for name in QUANTITIES if name not in present]
    if WATER not in present:  # It is then estimated from the temperature and the humidity.
        humidity = ["relative_humidity", "temp_dew"]
        missing += humidity if present.isdisjoint(humidity) else []
        missing += [] if "temp_air" in present else ["temp_air"]
    if (
        len(set(IRRADIANCE) & set(known_quantities)) > 1
    ):  # Any two of GHI, DNI and DHI give the third.
        missing = [name for name in missing if name not in IRRADIANCE]
    similar_columns: dict[str, str] = {}
    for column_name in column_names[:200]:
        if quantity_of(column_name) is None and len(column_name) < MAX_NAME_LENGTH:
            similar_columns.setdefault(_similar_quantity(column_name, missing), column_name)
    similar_columns.pop("", None)
    for name, column_name in similar_columns.items():
        option = {name: column_name}
        remedy = f"If it holds {name}, rename it to {name}, or give `columns={option!r}`"
        if name == "aod500" and re.search("linke|turbidity", column_name, re.IGNORECASE):
            remedy = "atmocorr needs AOD, not turbidity. If you know the AOD at 500 nm, give `aod=`"
        if aod_message := aod_without_wavelength_message([column_name]):
            warn("column-unused", source, f"{aod_message}. The column was not used")
        else:
            warn("column-unused", source, f"the column {column_name!r} was not used. {remedy}")


def _similar_quantity(column_name: str, missing: Sequence[str]) -> str:
    """Return the missing quantity that a column name resembles, or an empty string."""
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z0-9])", " ", column_name).lower()
    if _UNUSABLE_COLUMN_KEYWORDS.search(words):
        return ""
    for name in missing:
        if name in _INPUT_KEYWORDS and re.search(_INPUT_KEYWORDS[name], words):
            return name
    long_names = [name for name in missing if len(name) > 3]
    return "".join(
        difflib.get_close_matches(split_name_and_unit(column_name)[0].lower(), long_names, 1, 0.8)
    )


def likely_irradiance_columns(column_names: Sequence[str]) -> dict[str, str]:
    """Return the likely quantity of each unrecognised column that seems to hold irradiance."""
    likely = {}
    for column_name in column_names[:200]:
        words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z0-9])", " ", column_name[:200]).lower()
        if quantity_of(column_name) is None and not _OTHER_QUANTITY.search(words):
            names = (name for name, pattern in _KEYWORDS.items() if re.search(pattern, words))
            if name := next(names, None):
                likely[column_name] = name
    return likely


def irradiance_column_advice(column_names: Sequence[str]) -> str:
    """Return a sentence with the likely irradiance columns, and the option that selects one."""
    likely = likely_irradiance_columns(column_names)
    if not likely:
        return (
            "Give the name or the number of the GHI column, as `columns={'ghi': NAME}` or "
            "`columns={'ghi': '#3'}`"
        )
    options = []
    for column_name in sorted(likely, key=lambda name: likely[name] != "ghi")[:_MAX_LISTED]:
        is_unique = column_names.count(column_name) == 1
        selector = column_name if is_unique else f"#{column_names.index(column_name) + 1}"
        options.append(f"`columns={ ({likely[column_name]: selector})!r}`")
    return (
        "These columns may hold irradiance. Check the sensor's orientation, and give the option "
        f"that is correct: {', '.join(options)}"
    )
