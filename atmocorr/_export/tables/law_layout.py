"""Lay out SMM-APE laws like Table 2 of Sevillano-Bendezu et al. 2023."""

from collections.abc import Sequence
from pathlib import PurePath

from atmocorr._export.tables import sheet
from atmocorr._export.tables.sheet import Line, Math, Sheet, Table, format_decimal, math_number
from atmocorr._models.ape import PUBLISHED_LAW_PREFIX, RELATIONS, ApeLaw

_SYMBOLS = {
    "smm": Math("SMM", r"\mathrm{SMM}"),
    "ape": Math("APE", r"\mathrm{APE}"),
    "useful_fraction_ratio": Math("UF/UF*", r"\mathrm{UF}/\mathrm{UF}^{*}"),
    "blue_fraction": Math("BF", r"\mathrm{BF}"),
}
_FULL_NAMES = {
    "smm": "spectral mismatch (SMM)",
    "ape": "average photon energy (APE)",
    "useful_fraction_ratio": "useful fraction ratio (UF/UF*)",
    "blue_fraction": "blue fraction (BF)",
}
_DEFINITIONS_NOTE = (
    "The laws are valid only for irradiance-weighted monthly and annual averages of global "
    "spectra. APE is in eV, over 350-1050 nm. The half-interval is the half-width of the 95 % "
    "prediction interval. RSE is the residual standard error, and r is the correlation "
    "coefficient."
)
_SLOPE, _INTERCEPT = Math("a", "a"), Math("b", "b")


def law_labels(laws: Sequence[ApeLaw]) -> Sequence[str]:
    """Return a distinct label for each law: its short name, its device or its file name."""
    short = [
        law.name.removeprefix(f"{PUBLISHED_LAW_PREFIX}-")
        if law.name.startswith(PUBLISHED_LAW_PREFIX)
        else law.device
        for law in laws
    ]
    return sheet.distinct_names(short, [PurePath(law.name).name for law in laws])


def law_sheet(laws: Sequence[ApeLaw], requested_digits: int | None) -> Sheet:
    """Return a table for each regression, such as SMM on APE, that at least one law has."""
    labels, lines = law_labels(laws), [line for law in laws for line in law.lines]

    def rounding_error(digits: int) -> float:
        def coefficient_error(value: float) -> float:
            return sheet.round_significant(value, digits) - value

        return max(
            abs(coefficient_error(line.slope) * x + coefficient_error(line.intercept))
            for line in lines
            for x in line.range
        )

    digits, rounding_notes = sheet.choose_digits(
        requested_digits, rounding_error, "the result of a law"
    )
    formatted = sheet.format_numbers(
        (value for line in lines for value in (line.slope, line.intercept)), digits
    )
    tables, equations = [], []
    for index, against in RELATIONS:
        rows: list[list[Line]] = [
            [
                f"{label} ({' / '.join(f'{gap:.2f}' for gap in law.bandgaps)})",
                formatted[line.slope],
                formatted[line.intercept],
                *(math_number(f"{value:.4f}") for value in (line.half_interval, line.rse, line.r)),
            ]
            for label, law in zip(labels, laws, strict=True)
            for line in law.lines
            if (line.index, line.against) == (index, against)
        ]
        if not rows:
            continue
        slope = (_SLOPE, ", 1/eV" if against == "ape" else "")
        header = ("Device (bandgap, eV)", slope, _INTERCEPT, "Half-interval", "RSE", Math("r", "r"))
        caption = (
            f"Linear regressions of the monthly {_FULL_NAMES[index]} on the {_FULL_NAMES[against]}"
        )
        tables.append(
            Table(sheet.caption_with_engines(caption, (law.source for law in laws)), header, rows)
        )
        y, x = _SYMBOLS[index], _SYMBOLS[against]
        equations.append(
            ("", Math(f"{y.plain} = a*{x.plain} + b", rf"{y.latex} = a\,{x.latex} + b"))
        )
    notes = sheet.merged_notes(labels, [_law_notes(law) for law in laws])
    return Sheet(tables, equations, [_DEFINITIONS_NOTE, *notes, *rounding_notes])


def _law_notes(law: ApeLaw) -> list[str]:
    """Return notes on a law's valid range, its data and its source."""
    ranges = {_SYMBOLS[line.against].plain: line.range for line in reversed(law.lines)}
    spans = (
        f"{symbol} {format_decimal(low, 4)} to {format_decimal(high, 4)}"
        for symbol, (low, high) in sorted(ranges.items())
    )
    notes = [f"Valid range: {'; '.join(spans)}. {law.source.get('range', '')}".rstrip()]
    if "months" in law.source:
        plane = f" on the {law.plane} plane" if law.plane else ""
        sky = " under a clear sky" if law.source.get("sky") == "clear" else ""
        notes.append(
            f"The law was fitted to {law.source['months']} months{plane}{sky}. The prediction "
            "interval is wider far from the mean of those months."
        )
    return [*notes, *sheet.source_notes(law.source)]
