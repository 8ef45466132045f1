"""The tables of the papers: here Theristis 2016's Tables II and III, for any sets and models."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._errors import InputError
from atmocorr._export.contents import SWITCH_OFF, Listing, site_summary
from atmocorr._export.site_fit import SiteFit
from atmocorr._export.tables import sheet
from atmocorr._export.tables.law_layout import law_sheet
from atmocorr._export.tables.sheet import Line, Math, Sheet, Table, decimal, number
from atmocorr._models.coefficient_set import CoefficientSet
from atmocorr._models.forms.catalogue import FORMS
from atmocorr._models.forms.terms import ONE, Term, Values
from atmocorr._site.annual.result import gain_percent

_METHODS = {
    "theristis": "Theristis",
    "sapm": "SAPM",
    "first-solar": "First Solar",
    "first-solar-2015": "First Solar 2015",
    "caballero": "Caballero",
    "pvspec": "PVSPEC",
}
# The equations' symbols for the columns, so that the notes use no others.
_SYMBOLS = {
    "airmass_relative": "AM",
    "airmass_absolute": "AM",
    "aod500": "AOD",
    "precipitable_water": "PW",
    "clearsky_index": "kc",
}
_MEANINGS = {
    "aod500": "AOD is the aerosol optical depth at 500 nm",
    "precipitable_water": "precipitable water (PW) is in cm",
}
_ERRORS_HEADER = ("Method", "RMSE, %", "MBE, %")
IN_PERCENT = "RMSE and MBE are 100 times those of SF; the bias is predicted minus reference."


def sheet_of(listing: Listing, digits: int | None) -> Sheet:
    """Return all that a reader is shown. Without ``digits``, as few as do no harm."""
    if listing.ranking is not None:
        found = _ranking(listing.ranking, digits)
    elif listing.laws:
        found = law_sheet(listing.laws, digits)
    else:
        found = _sets(listing.sets, digits)
    tables, notes, site = list(found.tables), list(found.notes), listing.site
    credits = [each.source.get("acknowledgement") for each in listing.sets]
    if site:
        tables.append(_months(site))
        notes += [*site_summary(site), SWITCH_OFF]
        credits.append(site.result.facts.acknowledgement)
    notes += [f"Warning: {warning}" for warning in listing.warnings]
    notes += [str(credit) for credit in dict.fromkeys(credits) if credit]
    return replace(found, tables=tables, notes=notes)


def numbered_terms(model: CoefficientSet) -> list[dict[int, Term]]:
    """Return each equation's terms by i of a_i: the place in the form, whatever was dropped."""
    terms = FORMS[model.form].terms
    if terms is None:
        raise InputError(
            f"{model.name} is a neural network, whose weights make no table: use --format json"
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
    """Return a name for each equation of each set."""
    if len(models) == 1:
        return [equation.name for equation in models[0].subcells]
    return [
        label if len(model.subcells) == 1 else f"{label} {equation.name}"
        for label, model in zip(_labels(models), models, strict=True)
        for equation in model.subcells
    ]


def _labels(models: Sequence[CoefficientSet]) -> Sequence[str]:
    methods = [_METHODS.get(model.form, model.form) for model in models]
    devices = [model.device.name for model in models]
    return sheet.distinct(methods, devices, [PurePath(model.name).name for model in models])


def _sets(models: Sequence[CoefficientSet], asked: int | None) -> Sheet:
    names = column_names(models)
    terms = [own for model in models for own in numbered_terms(model)]
    equations = [equation for model in models for equation in model.subcells]
    columns = [
        {i: equation.coefficients[term.name] for i, term in own.items()}
        for equation, own in zip(equations, terms, strict=True)
    ]
    sums = [model.sum_is for model in models for _ in model.subcells]
    designs = [design for model in models for design in _designs(model)]

    def change(digits: int) -> float:
        lost = ([sheet.to_digits(a, digits) - a for a in own.values()] for own in columns)
        return max(np.abs(x @ each).max() for x, each in zip(designs, lost, strict=True))

    digits, cost = sheet.rounding(asked, change, "SF")
    written = sheet.numbers((a for own in columns for a in own.values()), digits)
    rows: list[list[Line]] = [
        [Math(f"a{i}", f"a_{{{i}}}"), *(written[own[i]] if i in own else "" for own in columns)]
        for i in sorted(set().union(*columns))
    ]
    notes = [_notes(model) for model in models]
    if len(models) == 1:
        caption, errors = f"Coefficients of {_subject(models[0])}", []
    else:
        caption, errors = "Regression coefficients for all methods", _own_errors(models)
        if len({(model.device.name, model.plane) for model in models}) == 1:
            caption += f": {models[0].device.name}, {models[0].plane} plane"
        else:
            notes = [[f"It is {_subject(m)}.", *own] for m, own in zip(models, notes, strict=True)]
    caption = sheet.with_engines(caption, (model.source for model in models))
    return Sheet(
        [Table(caption, ["Coeff.", *names], rows), *errors],
        list(zip(names, map(_equation, sums, terms), strict=True)),
        [*sheet.merged_notes(_labels(models), notes), *cost, *([IN_PERCENT] if errors else [])],
    )


def _subject(model: CoefficientSet) -> str:
    method = _METHODS.get(model.form, model.form)
    return f"the {method} form for {model.device.name}, {model.plane} plane"


def _designs(model: CoefficientSet) -> Iterator[np.ndarray]:
    """Yield each equation's terms at points all over the set's range, its corners included."""
    shares = np.random.default_rng(0).uniform(-0.5, 1.5, (len(model.validity.ranges), 1000))
    inputs = {name: np.full(1000, value) for name, value in model.validity.fixed.items()}
    for (name, ends), share in zip(model.validity.ranges.items(), shares, strict=True):
        inputs[name] = np.interp(share, (0, 1), ends)
    values = Values({**inputs, "airmass": inputs[f"airmass_{model.airmass}"]}, model.plane)
    for position in range(len(model.subcells)):
        with np.errstate(all="ignore"):  # A range written by hand may end where a term is infinite.
            design = values.design(model.terms(position))
        yield np.nan_to_num(design, posinf=0, neginf=0)


def _equation(left: str, terms: dict[int, Term]) -> Math:
    plain = (f"a{i}" + ("" if t == ONE else f"*{t.name}") for i, t in terms.items())
    latex = (f"a_{{{i}}}" + ("" if t == ONE else rf"\,{t.latex}") for i, t in terms.items())
    typeset = left.replace("ln ", r"\ln").replace("SF", r"\mathrm{SF}")
    return Math(f"{left} = {' + '.join(plain)}", f"{typeset} = {' + '.join(latex)}")


def _notes(model: CoefficientSet) -> list[Line]:
    """Return all that is needed to use the coefficients rightly."""
    lines = [_definitions(model), *_connection(model), _range(model)]
    if model.rmse is not None:
        lines.append(f"Held-out RMSE of SF: {decimal(model.rmse, 2)}.")
    return [*lines, *sheet.source_notes(model.source)]


def _in_symbols(text: str) -> str:
    return re.sub(r"\w+", lambda word: _SYMBOLS.get(word[0], word[0]), text)


def _definitions(model: CoefficientSet) -> Line:
    kind = "absolute (pressure-corrected)" if model.airmass == "absolute" else "relative"
    line: list[str | Math] = [f"AM is {kind} air mass"]
    line += [f"; {meaning}" for name, meaning in _MEANINGS.items() if name in model.inputs]
    terms = (term for own in numbered_terms(model) for term in own.values())
    symbols = {base.symbol: Math(base.symbol, base.latex) for t in terms for base in t.variables}
    symbols["kc"] = Math("kc", "k_c")
    for name, meaning in model.variables.items():
        if (symbol := _in_symbols(name)) != _in_symbols(meaning):
            line += ["; ", symbols.get(symbol, symbol), f" = {_in_symbols(meaning)}"]
    if model.form == "extended":
        line.append("; atmocorr's docs/models.md defines these in full")
    return (*line, ".")


def _connection(model: CoefficientSet) -> list[Line]:
    if len(model.subcells) == 1:
        return []
    connection = model.device.connection
    weights = " : ".join(map(decimal, connection.weights))
    if not connection.series:
        return [f"The device's SF is the subcells' mean, weighted {weights}."]
    least = Math("min(SF_i J_i) / min(J_i)", r"\min(\mathrm{SF}_i\,J_i)/\min(J_i)")
    currents = ", with reference currents ", Math("J", "J_i"), f" {weights}."
    return [("The device's SF is ", least, *currents)]


def _range(model: CoefficientSet) -> str:
    validity = model.validity
    held = dict.fromkeys(validity.held, " (held beyond)")
    spans = [
        f"{name} {decimal(low)} to {decimal(high)}{held.get(name, '')}"
        for name, (low, high) in validity.ranges.items()
    ]
    fixed = [f"{name} {decimal(value)} only" for name, value in validity.fixed.items()]
    return _in_symbols(f"Range: {'; '.join([*spans, *fixed])}.")


def _months(site: SiteFit) -> Table:
    result = site.result
    rows = [
        [name, *map(_if_known, (f"{sf:.4f}", f"{gain_percent(sf):+.2f}", str(days)))]
        for name, sf, days in zip(
            MONTH_NAMES, result.gain.monthly, result.facts.months["days"], strict=True
        )
    ]
    caption = f"Monthly spectral factors at {result.facts.site.name}"
    return Table(caption, ["Month", "SF", "Gain, %", "Days observed"], rows)


def _if_known(written: str) -> Line:
    return "" if "nan" in written else number(written)


def _own_errors(models: Sequence[CoefficientSet]) -> list[Table]:
    """Return Table III of the errors that the sets state, if any does."""

    def stated(model: CoefficientSet, key: str) -> float | None:
        value = model.source.get(f"published_{key}", getattr(model, key, None))
        return 100 * value if isinstance(value, float) else None

    errors = {key: [stated(model, key) for model in models] for key in ("rmse", "mbe")}
    known = pd.DataFrame(errors, index=list(_labels(models)), dtype=float).dropna(subset="rmse")
    known = known.dropna(axis="columns", how="all")
    written = [sheet.numbers(known[key].dropna(), 2) for key in known]
    rows = [
        [name, *(own.get(value, "") for own, value in zip(written, values, strict=True))]
        for name, *values in known.itertuples()
    ]
    caption = "Errors of each method on its own data, as published or on rows held out of its fit"
    return [Table(caption, _ERRORS_HEADER[: 1 + len(written)], rows)] if rows else []


def _ranking(table: pd.DataFrame, digits: int | None) -> Sheet:
    """Return Table III of what `atmocorr.compare` gives, or of the rows that a user kept of it."""
    about = table.attrs.get("about", {})
    reference, caption = about.get("reference", {}), "Errors and comparison of the methods"
    notes = [IN_PERCENT]
    if about:
        caption += f": {about['device']}, {about['plane']} plane"
        weighting = "by their energy" if about["ranked_by"] == "weighted" else "alike"
        notes += [f"The cases are weighted {weighting}.", *sheet.source_notes(reference)]
    of_kind = {kind: sheet.listed(map(str, rows.index)) for kind, rows in table.groupby("kind")}
    if "fitted" in of_kind and about.get("held_out"):
        notes.append(
            f"Fitted to these data, and scored by {about['held_out']}: {of_kind['fitted']}."
        )
    if "monthly law" in of_kind:
        notes.append(f"Errors of monthly averages, unlike the others: {of_kind['monthly law']}.")
    notes += [
        f"{each['name']} could not run: {each['reason']}" for each in about.get("skipped", ())
    ]
    notes += [f"Warning: {warning}" for warning in about.get("warnings", ())]
    notes += filter(None, [about.get("acknowledgement")])
    # All to the decimal place that gives the best RMSE its digits.
    percent = 100 * table[["rmse", "mbe"]].astype(float)
    places = max(0, (digits or 2) - 1 - int(np.floor(np.log10(max(1e-3, percent["rmse"].min())))))
    rows = [
        [str(name), *(_if_known(f"{value:z.{places}f}") for value in values)]
        for name, *values in percent.itertuples()
    ]
    return Sheet([Table(sheet.with_engines(caption, [reference]), _ERRORS_HEADER, rows)], [], notes)
