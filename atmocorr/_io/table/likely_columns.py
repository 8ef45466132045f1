"""Find the columns that may hold irradiance, for a message that asks the user to choose one."""

import re
from collections.abc import Sequence

from atmocorr._io.table.column_names import quantity_of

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
