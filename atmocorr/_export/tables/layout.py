"""Lay out coefficient sets and model errors like Tables II and III of Theristis et al. 2016."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._errors import InputError
from atmocorr._export.contents import COEFFICIENTS_OR_MONTHLY_NOTE, Listing, site_summary
from atmocorr._export.site_fit import SiteFit
from atmocorr._export.tables import sheet
from atmocorr._export.tables.band_definitions import band_notes
from atmocorr._export.tables.device_notes import basis_notes, device_name
from atmocorr._export.tables.law_layout import law_sheet
from atmocorr._export.tables.sheet import Line, Math, Sheet, Table, format_decimal, math_number
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.forms.terms import ONE, Term, Values
from atmocorr._option_names import spell_options
from atmocorr._site.annual.result import gain_percent

_METHOD_NAMES = {
    "theristis": "Theristis",
    "sapm": "SAPM",
    "first-solar": "First Solar",
    "first-solar-2015": "First Solar 2015",
    "caballero": "Caballero",
    "pvspec": "PVSPEC",
}
# The symbol of each input column, so that the notes use the same symbols as the equations.
_SYMBOLS = {
    "airmass_relative": "AM",
    "airmass_absolute": "AM",
    "aod500": "AOD",
    "precipitable_water": "PW",
    "clearsky_index": "kc",
}
_INPUT_DEFINITIONS = {
    "aod500": "AOD is the aerosol optical depth at 500 nm",
    "precipitable_water": "precipitable water (PW) is in cm",
}
_ERRORS_HEADER = ("Method", "RMSE, %", "MBE, %")
ERROR_UNITS_NOTE = (
    "RMSE and MBE are errors of the spectral factor (SF), multiplied by 100. An error is the "
    "predicted value minus the reference value."
)


def build_sheet(listing: Listing, digits: int | None) -> Sheet:
    """Return the tables, equations and notes for a listing.

    ``digits`` is the number of significant digits. If it is None, coefficients get the fewest
    digits that do not noticeably change the spectral factor.
    """
    has_standard_errors = any(e.standard_errors for model in listing.sets for e in model.subcells)
    if listing.standard_errors and not has_standard_errors:
        raise InputError(
            "`standard_errors=True` applies only to fitted coefficient sets. Published sets, "
            "SMM-APE laws and rankings have no standard errors of coefficients",
            code="option-not-applicable",
        )
    if listing.ranking is not None:
        base = _ranking_sheet(listing.ranking, digits)
    elif listing.laws:
        base = law_sheet(listing.laws, digits)
    else:
        base = _coefficient_sheet(listing.sets, digits)
        if listing.standard_errors:
            first, *others = base.tables
            base = replace(base, tables=[first, _standard_error_table(listing.sets), *others])
    tables, notes, site = list(base.tables), list(base.notes), listing.site
    credits = [model.source.get("acknowledgement") for model in listing.sets]
    if site:
        tables.append(_monthly_table(site))
        notes += [*site_summary(site), COEFFICIENTS_OR_MONTHLY_NOTE]
        credits.append(site.result.facts.acknowledgement)
    notes += [f"Warning: {warning}" for warning in listing.warnings]
    notes += [str(credit) for credit in dict.fromkeys(credits) if credit]
    return replace(base, tables=tables, notes=notes)


def numbered_terms(model: CoefficientSet) -> list[dict[int, Term]]:
    """Return the terms of each equation, keyed by the index i of their coefficient a_i.

    The index is the term's position in the full form, even if the fit dropped other terms.
    """
    terms = FORMS[model.form].terms
    if terms is None:
        raise InputError(
            f"{model.name} is a neural network, so it has no table of coefficients. Use "
            "`format='json'`",
            code="export-not-possible",
        )
    return [
        {
            i: term
            for i, term in enumerate(terms(model.plane, position, len(model.subcells)))
            if term.name in equation.coefficients
        }
        for position, equation in enumerate(model.subcells)
    ]


def column_names(models: Sequence[CoefficientSet]) -> list[str]:
    """Return a table column name for each equation of each coefficient set."""
    if len(models) == 1:
        return [equation.name for equation in models[0].subcells]
    return [
        label if len(model.subcells) == 1 else f"{label} {equation.name}"
        for label, model in zip(_model_labels(models), models, strict=True)
        for equation in model.subcells
    ]


def _model_labels(models: Sequence[CoefficientSet]) -> Sequence[str]:
    """Return a distinct label for each coefficient set: its method, its device or its file name."""
    methods = [_METHOD_NAMES.get(model.form, model.form) for model in models]
    devices = [model.device.name for model in models]
    return sheet.distinct_names(methods, devices, [PurePath(model.name).name for model in models])


def _coefficient_sheet(models: Sequence[CoefficientSet], requested_digits: int | None) -> Sheet:
    """Return the coefficient table (Table II), with its equations and notes."""
    names = column_names(models)
    terms = [values for model in models for values in numbered_terms(model)]
    equations = [equation for model in models for equation in model.subcells]
    columns = [
        {i: equation.coefficients[term.name] for i, term in values.items()}
        for equation, values in zip(equations, terms, strict=True)
    ]
    left_sides = [model.sum_is for model in models for _ in model.subcells]
    designs = [design for model in models for design in _sample_design_matrices(model)]

    def rounding_error(digits: int) -> float:
        coefficient_errors = (
            [sheet.round_significant(a, digits) - a for a in values.values()] for values in columns
        )
        return max(
            np.abs(design @ errors_of_column).max()
            for design, errors_of_column in zip(designs, coefficient_errors, strict=True)
        )

    digits, rounding_notes = sheet.choose_digits(requested_digits, rounding_error, "SF")
    formatted = sheet.format_numbers((a for values in columns for a in values.values()), digits)
    rows = _rows_by_term(columns, formatted, "{}")
    notes = [_usage_notes(model) for model in models]
    if len(models) == 1:
        caption, errors = f"Coefficients of {_describe_model(models[0])}", []
    else:
        caption, errors = "Regression coefficients for all methods", _stored_error_tables(models)
        if len({(model.device.name, model.plane) for model in models}) == 1:
            caption += f": {device_name(models[0])}, {models[0].plane} plane"
        else:
            notes = [
                [f"These are coefficients of {_describe_model(model)}.", *values]
                for model, values in zip(models, notes, strict=True)
            ]
    caption = sheet.caption_with_engines(caption, (model.source for model in models))
    return Sheet(
        [Table(caption, ["Coeff.", *names], rows), *errors],
        list(zip(names, map(_equation, left_sides, terms), strict=True)),
        [
            *sheet.merged_notes(_model_labels(models), notes),
            *rounding_notes,
            *([ERROR_UNITS_NOTE] if errors else []),
        ],
    )


def _rows_by_term(
    columns: Sequence[dict[int, float]], formatted: dict[float, Math], label: str
) -> list[list[Line]]:
    """Return a row for each coefficient a_i. ``label`` is a format string for the row's name."""
    return [
        [
            Math(label.format(f"a{i}"), label.format(f"a_{{{i}}}")),
            *(formatted[values[i]] if i in values else "" for values in columns),
        ]
        for i in sorted(set().union(*columns))
    ]


def _standard_error_table(models: Sequence[CoefficientSet]) -> Table:
    columns = [
        {i: errors[term.name] for i, term in terms.items() if term.name in errors}
        for model in models
        for equation, terms in zip(model.subcells, numbered_terms(model), strict=True)
        for errors in [equation.standard_errors]
    ]
    formatted = sheet.format_numbers((error for errors in columns for error in errors.values()), 2)
    rows = _rows_by_term(columns, formatted, "s({})")
    return Table("Standard errors of the coefficients", ["Coeff.", *column_names(models)], rows)


def _describe_model(model: CoefficientSet) -> str:
    """Return a phrase that names the form, the device and the plane of a coefficient set."""
    method = _METHOD_NAMES.get(model.form, model.form)
    return f"the {method} form for {device_name(model)}, {model.plane} plane"


def _sample_design_matrices(model: CoefficientSet) -> Iterator[np.ndarray]:
    """Yield each equation's design matrix at 1000 points that cover the valid range and corners."""
    fractions = np.random.default_rng(0).uniform(-0.5, 1.5, (len(model.validity.ranges), 1000))
    inputs = {name: np.full(1000, value) for name, value in model.validity.fixed.items()}
    for (name, limits), fraction in zip(model.validity.ranges.items(), fractions, strict=True):
        inputs[name] = np.interp(fraction, (0, 1), limits)
    values = Values({**inputs, "airmass": inputs[f"airmass_{model.airmass}"]}, model.plane)
    for position in range(len(model.subcells)):
        with np.errstate(all="ignore"):  # A term may be infinite at a user's own range limit.
            design = values.design(model.terms(position))
        yield np.nan_to_num(design, posinf=0, neginf=0)


def _equation(left: str, terms: dict[int, Term]) -> Math:
    """Return the equation ``left`` = a0 + a1*term + ..., as plain text and as LaTeX."""
    plain = (f"a{i}" + ("" if term == ONE else f"*{term.name}") for i, term in terms.items())
    latex = (
        f"a_{{{i}}}" + ("" if term == ONE else rf"\,{term.latex}") for i, term in terms.items()
    )
    latex_left = left.replace("ln ", r"\ln").replace("SF", r"\mathrm{SF}")
    return Math(f"{left} = {' + '.join(plain)}", f"{latex_left} = {' + '.join(latex)}")


def _usage_notes(model: CoefficientSet) -> list[Line]:
    """Return the notes that a reader needs to use the coefficients correctly."""
    lines = [
        _symbol_definitions(model),
        *(band_notes(model) if model.form == "extended" else ()),
        *basis_notes(model),
        _valid_range_note(model),
        _factor_limits_note(model),
    ]
    if model.rmse is not None:
        basis = f", for {model.basis}" if "circuit" in model.source else ""
        lines.append(f"RMSE of SF on held-out data{basis}: {format_decimal(model.rmse, 2)}.")
    return [*lines, *sheet.source_notes(model.source)]


def _replace_names_with_symbols(text: str) -> str:
    """Replace input column names, such as ``aod500``, with their symbols, such as AOD."""
    return re.sub(r"\w+", lambda word: _SYMBOLS.get(word[0], word[0]), text)


def _symbol_definitions(model: CoefficientSet) -> Line:
    """Return a note that defines the symbols of the equations."""
    kind = "absolute (pressure-corrected)" if model.airmass == "absolute" else "relative"
    line: list[str | Math] = [f"AM is {kind} air mass"]
    line += [f"; {meaning}" for name, meaning in _INPUT_DEFINITIONS.items() if name in model.inputs]
    terms = (term for equation_terms in numbered_terms(model) for term in equation_terms.values())
    symbols = {
        variable.symbol: Math(variable.symbol, variable.latex)
        for term in terms
        for variable in term.variables
    }
    symbols["kc"] = Math("kc", "k_c")
    for name, meaning in model.variables.items():
        if (symbol := _replace_names_with_symbols(name)) != _replace_names_with_symbols(meaning):
            line += [
                "; ",
                symbols.get(symbol, symbol),
                f" = {_replace_names_with_symbols(meaning)}",
            ]
    return (*line, ".")


def _valid_range_note(model: CoefficientSet) -> str:
    validity = model.validity
    clipping_notes = dict.fromkeys(validity.held, " (clipped to this range)")
    spans = [
        f"{name} {format_decimal(low, 4)} to {format_decimal(high, 4)}"
        f"{clipping_notes.get(name, '')}"
        for name, (low, high) in validity.ranges.items()
    ]
    fixed = [
        f"{name} {format_decimal(value)} only (always use this value)"
        for name, value in validity.fixed.items()
    ]
    return _replace_names_with_symbols(f"Valid range: {'; '.join([*spans, *fixed])}.")


def _factor_limits_note(model: CoefficientSet) -> str:
    limits = ", ".join(format_decimal(equation.ceiling) for equation in model.subcells)
    subject = "each subcell's SF, top subcell first," if len(model.subcells) > 1 else "the result"
    return f"Before any further step, clip {subject} to the range from SF = 0 up to: {limits}."


def _monthly_table(site: SiteFit) -> Table:
    result = site.result
    rows = [
        [name, *map(_number_or_blank, (f"{sf:.4f}", f"{gain_percent(sf):+.2f}", str(days)))]
        for name, sf, days in zip(
            MONTH_NAMES, result.gain.monthly, result.facts.months["days"], strict=True
        )
    ]
    caption = f"Monthly spectral factors at {result.facts.site.name}"
    header = ["Month", "SF", "Gain, %", "Days observed"]
    if circumsolar := result.details.circumsolar:
        header.append("Circumsolar, %")
        for row, factor in zip(rows, circumsolar.factor.monthly, strict=True):
            row.append(_number_or_blank(f"{gain_percent(factor):+.2f}"))
    return Table(caption, header, rows)


def _number_or_blank(text: str) -> Line:
    """Return a formatted number as a table cell, or an empty cell for NaN."""
    return "" if "nan" in text else math_number(text)


def _stored_error_tables(models: Sequence[CoefficientSet]) -> list[Table]:
    """Return a table of the errors stored with the coefficient sets, or none if they have none."""

    def stored_error_percent(model: CoefficientSet, key: str) -> float | None:
        value = model.source.get(f"published_{key}", getattr(model, key, None))
        return 100 * value if isinstance(value, float) else None

    errors = {
        key: [stored_error_percent(model, key) for model in models] for key in ("rmse", "mbe")
    }
    table = pd.DataFrame(errors, index=list(_model_labels(models)), dtype=float).dropna(
        subset="rmse"
    )
    table = table.dropna(axis="columns", how="all")
    formatted = [sheet.format_numbers(table[key].dropna(), 2) for key in table]
    rows = [
        [name, *(cells.get(value, "") for cells, value in zip(formatted, values, strict=True))]
        for name, *values in table.itertuples()
    ]
    caption = "Errors of each method on its own data, as published or on data held out of its fit"
    return [Table(caption, _ERRORS_HEADER[: 1 + len(formatted)], rows)] if rows else []


def _ranking_sheet(table: pd.DataFrame, digits: int | None) -> Sheet:
    """Return the error table (Table III) for all or some rows of `atmocorr.compare`'s result."""
    about = table.attrs.get("about", {})
    reference, caption = about.get("reference", {}), "Errors and comparison of the methods"
    notes = [ERROR_UNITS_NOTE]
    if about:
        caption += f": {about['device']}, {about['plane']} plane"
        weighting = "by their energy" if about["ranked_by"] == "weighted" else "equally"
        notes += [f"The cases are weighted {weighting}.", *sheet.source_notes(reference)]
    names_by_kind = {
        kind: sheet.join_with_and(map(str, rows.index)) for kind, rows in table.groupby("kind")
    }
    if "fitted" in names_by_kind and about.get("held_out"):
        notes.append(
            f"These models were fitted to the same data, and scored by {about['held_out']}: "
            f"{names_by_kind['fitted']}."
        )
    if "monthly law" in names_by_kind:
        notes.append(
            "The errors of these models are for monthly averages, so they cannot be compared "
            "with the others: "
            f"{names_by_kind['monthly law']}."
        )
    notes += [
        spell_options(f"{skipped['name']} could not run: {skipped['reason']}")
        for skipped in about.get("skipped", ())
    ]
    notes += [f"Warning: {warning}" for warning in about.get("warnings", ())]
    notes += filter(None, [about.get("acknowledgement")])
    # Use the same number of decimal places throughout: enough for the digits of the smallest RMSE.
    percent = 100 * table[["rmse", "mbe"]].astype(float)
    places = max(0, (digits or 2) - 1 - int(np.floor(np.log10(max(1e-3, percent["rmse"].min())))))
    rows = [
        [str(name), *(_number_or_blank(f"{value:z.{places}f}") for value in values)]
        for name, *values in percent.itertuples()
    ]
    return Sheet(
        [Table(sheet.caption_with_engines(caption, [reference]), _ERRORS_HEADER, rows)], [], notes
    )
