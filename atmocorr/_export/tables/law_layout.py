"""Table 2 of Sevillano-Bendezu 2023, for any SMM-APE laws."""

from collections.abc import Sequence
from pathlib import PurePath

from atmocorr._export.tables import sheet
from atmocorr._export.tables.sheet import Line, Math, Sheet, Table, decimal, number
from atmocorr._models.ape import PAPER, RELATIONS, ApeLaw

_SYMBOLS = {
    "smm": Math("SMM", r"\mathrm{SMM}"),
    "ape": Math("APE", r"\mathrm{APE}"),
    "useful_fraction_ratio": Math("UF/UF*", r"\mathrm{UF}/\mathrm{UF}^{*}"),
    "blue_fraction": Math("BF", r"\mathrm{BF}"),
}
_WORDS = {
    "smm": "spectral mismatch (SMM)",
    "ape": "average photon energy (APE)",
    "useful_fraction_ratio": "useful fraction ratio (UF/UF*)",
    "blue_fraction": "blue fraction (BF)",
}
_MEANING = (
    "The laws hold for irradiance-weighted monthly and annual averages of global spectra alone, "
    "with APE in eV over 350-1050 nm. The half-interval is that of a 95 % prediction, RSE the "
    "residual standard error and r the correlation coefficient."
)
_SLOPE, _INTERCEPT = Math("a", "a"), Math("b", "b")


def law_labels(laws: Sequence[ApeLaw]) -> Sequence[str]:
    short = [
        law.name.removeprefix(f"{PAPER}-") if law.name.startswith(PAPER) else law.device
        for law in laws
    ]
    return sheet.distinct(short, [PurePath(law.name).name for law in laws])


def law_sheet(laws: Sequence[ApeLaw], asked: int | None) -> Sheet:
    """Return a table for each relation that some law has."""
    labels, lines = law_labels(laws), [line for law in laws for line in law.lines]

    def change(digits: int) -> float:
        def lost(value: float) -> float:
            return sheet.to_digits(value, digits) - value

        return max(abs(lost(e.slope) * x + lost(e.intercept)) for e in lines for x in e.range)

    digits, cost = sheet.rounding(asked, change, "a law's value")
    terms = sheet.numbers((v for line in lines for v in (line.slope, line.intercept)), digits)
    tables, equations = [], []
    for index, against in RELATIONS:
        rows: list[list[Line]] = [
            [
                f"{label} ({' / '.join(f'{gap:.2f}' for gap in law.bandgaps)})",
                terms[line.slope],
                terms[line.intercept],
                *(number(f"{value:.4f}") for value in (line.half_interval, line.rse, line.r)),
            ]
            for label, law in zip(labels, laws, strict=True)
            for line in law.lines
            if (line.index, line.against) == (index, against)
        ]
        if not rows:
            continue
        slope = (_SLOPE, ", 1/eV" if against == "ape" else "")
        header = ("Device (bandgap, eV)", slope, _INTERCEPT, "Half-interval", "RSE", Math("r", "r"))
        caption = f"Linear regressions of the monthly {_WORDS[index]} on the {_WORDS[against]}"
        tables.append(
            Table(sheet.with_engines(caption, (law.source for law in laws)), header, rows)
        )
        y, x = _SYMBOLS[index], _SYMBOLS[against]
        equations.append(
            ("", Math(f"{y.plain} = a*{x.plain} + b", rf"{y.latex} = a\,{x.latex} + b"))
        )
    notes = sheet.merged_notes(labels, [_notes(law) for law in laws])
    return Sheet(tables, equations, [_MEANING, *notes, *cost])


def _notes(law: ApeLaw) -> list[str]:
    ranges = {_SYMBOLS[line.against].plain: line.range for line in reversed(law.lines)}
    spans = (f"{x} {decimal(a, 4)} to {decimal(b, 4)}" for x, (a, b) in sorted(ranges.items()))
    notes = [f"Range: {'; '.join(spans)}. {law.source.get('range', '')}".rstrip()]
    if "months" in law.source:
        plane = f" on the {law.plane} plane" if law.plane else ""
        sky = " under a clear sky" if law.source.get("sky") == "clear" else ""
        notes.append(
            f"Fitted to {law.source['months']} months{plane}{sky}. The interval widens away from "
            "their mean."
        )
    return [*notes, *sheet.source_notes(law.source)]
