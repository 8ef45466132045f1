"""Classify the columns of an EQE or spectral response table from the words in their names."""

import re

_AXIS = r"wave(?!number)\w*|wavs?|wl|wvl|lambda|λ|wellenl\w+|longueur|longitud|energy|nm|[uμ]m|ev"
_EQE = r"e?qe|ipce|quantum|quanten\w+"
_RESPONSE = r"sr|rsr|resp\w*|sensitivity|m?a ?/ ?w|m?a w 1"
_RELATIVE = r"rel|relative|norm|normali[sz]ed|a u|au|arb\w*"
# Instruments also write quantities derived from the curve, and the raw signals behind it.
_DERIVED_QUANTITIES = (
    r"iqe|internal|[ij] ?sc|integrated|cumulative|err|error|std\w*|sd|uncertainty|total|sum"
)
_RAW_SIGNALS = (
    r"\w*current|reflect\w*|refl|^(?:1 +)?r(?= *[(\[]|$)|transmi\w+|absor[pb]t?(?:ion|ance)"
    r"|signal|raw|phase|monitor|power|irradiance|flux|time|index|^temperature|^voltage"
)
_FILLER_WORDS = (
    r"external|efficiency|spectral?|percent|pct|fraction|values?|data|y|calculated|measured|units?"
)


def _whole_word_pattern(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


def _mentions(pattern: str, heading: str) -> bool:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[_.^-]", " ", heading)
    return bool(_whole_word_pattern(pattern).search(spaced))


def is_axis(heading: str) -> bool:
    """Return whether a column name refers to wavelength or photon energy."""
    # A number with a unit, as in "top, 1.68 eV", describes a subcell and not an axis.
    unnumbered = re.sub(r"\d ?(?:nm|[uμ]m|ev)", "", heading, flags=re.IGNORECASE)
    return (
        _mentions(_AXIS, unnumbered)
        and not quantity_in(heading)
        and not names_other_quantity(heading)
    )


def axis_unit(heading: str) -> str | None:
    """Return the unit that an axis's column name states or implies: "nm", "um", "ev" or None."""
    for unit, pattern in (("nm", r"nm|nanomet\w+"), ("ev", "ev"), ("um", r"[uμµ]m|micro\w+")):
        if _mentions(pattern, heading):
            return unit
    return "ev" if _mentions("energy", heading) else None


def is_wavelength(heading: str) -> bool:
    return is_axis(heading) and axis_unit(heading) != "ev"


def quantity_in(text: str) -> str | None:
    """Return "eqe" or "sr" if the text names only one of them, or else None.

    A unit of A/W always means "sr".
    """
    if mentions_amperes_per_watt(text):
        return "sr"
    eqe, response = _mentions(_EQE, text), _mentions(_RESPONSE, text)
    return None if eqe == response else "eqe" if eqe else "sr"


def mentions_amperes_per_watt(text: str) -> bool:
    per_watt = r"(?:/| per )\W?m?w(?:atts?)?|[\W_]?w(?: +|[\u207b\u2212])[1\u00b9]"
    return _mentions(rf"m?a(?:mps?|mperes?)? ?(?:{per_watt})", text)


def in_milliamperes(heading: str) -> bool:
    return _mentions("ma ?/ ?w", heading)


def is_relative(text: str) -> bool:
    return _mentions(_RELATIVE, text)


def names_other_quantity(heading: str) -> bool:
    """Return whether a column name refers to something other than EQE or spectral response."""
    heading = re.sub(r"\w+ ?[=:] ?\d", "", heading)  # Ignore annotations such as "top, Jsc = 14.1".
    return _mentions(_DERIVED_QUANTITIES, heading) or (
        _mentions(_RAW_SIGNALS, heading) and not quantity_in(heading)
    )


def is_transmittance(heading: str) -> bool:
    return _mentions(r"t|tau|trans\w*", heading)


def is_loss(heading: str) -> bool:
    """Return whether a column name refers to reflection or absorption."""
    loss = r"reflect(?:ance|ion|ivity)|refl|absor[pb]\w+|optical density|od|^[ra](?= *[(\[%]|$)"
    return _mentions(loss, heading) and not _mentions("anti|low", heading)


def subcell_name_in(heading: str) -> str:
    """Return a column name without its quantity and unit, such as "top" for "top EQE (%)"."""
    name = re.sub(r"\([^()]*[%/][^()]*\)|\(a\.?u\.?\)|\[[^\[\]]*\]|%|Unnamed: \d+", " ", heading)
    name = _whole_word_pattern(
        "|".join([_EQE, _RESPONSE, _RELATIVE, _FILLER_WORDS, "nm|ev|[uμµ]m"])
    ).sub(" ", name)
    name = " ".join(re.sub(r"[()]|_(?= )|(?<= )_", " ", name).split()).strip("_-.,:/# ")
    return name if any(letter.isalpha() for letter in name) else ""
