"""The table formats that are plain text: CSV, Markdown and JSON. `latex` writes the fourth."""

import json
import re
from dataclasses import asdict
from functools import partial

import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._export.contents import (
    COEFFICIENTS_OR_MONTHLY_NOTE,
    Export,
    Listing,
    json_text,
    site_document,
)
from atmocorr._export.tables import layout
from atmocorr._export.tables.sheet import ALL_DIGITS, Line, Table, plain_text, round_significant
from atmocorr._io.table import csv_text
from atmocorr._option_names import spell_options
from atmocorr._site.annual.result import gain_percent

_DEFAULT_MARKDOWN_DIGITS = 9
# The characters to escape. An underscore inside a word is not Markdown syntax.
_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")


def write_csv(export: Export | Listing) -> str:
    """Return CSV with a row for each term, law or model, followed by rows of notes.

    By default, numbers keep all their digits.
    """
    listing, digits = Listing.from_export(export), export.digits or ALL_DIGITS
    sheet = layout.build_sheet(listing, digits)
    if listing.ranking is not None:
        table, meaning = listing.ranking.rename_axis("name"), "The errors are in units of SF."
    elif listing.laws:
        table, meaning = _law_frame(listing), "index = slope x against + intercept."
    else:
        table, meaning = _coefficient_frame(listing), _equation_note(listing)
    round_cell = partial(round_significant, digits=digits)
    table = table.map(lambda cell: round_cell(cell) if isinstance(cell, float) else cell)
    notes = [plain_text(note) for note in sheet.notes if note != layout.ERROR_UNITS_NOTE]
    notes.insert(0, f"{sheet.tables[0].caption}. {meaning}")
    labels = [f"note {number}" for number in range(1, len(notes) + 1)]
    index = pd.Index([*table.index, *labels], name=table.index.name)
    column = pd.Series([None] * len(table) + notes, name="note", dtype=object)
    return csv_text(
        pd.concat([table.reset_index(drop=True), column], axis="columns").set_axis(index)
    )


def _equation_note(listing: Listing) -> str:
    """Return a note that says which quantity, SF or ln SF, each column's equation gives."""
    first, *_ = left_sides = [model.sum_is for model in listing.sets for _ in model.subcells]
    names = layout.column_names(listing.sets)
    others = [
        f" For {name}, the sum is {left_side}."
        for name, left_side in zip(names, left_sides, strict=True)
        if left_side != first
    ]
    return f"{first} is the sum of coefficient x term.{''.join(others)}"


def _coefficient_frame(listing: Listing) -> pd.DataFrame:
    """Return a row for each term, and a column for each equation and its standard errors.

    For a site, further rows hold the monthly and overall gains in percent.
    """
    numbered = [
        equation_terms for model in listing.sets for equation_terms in layout.numbered_terms(model)
    ]
    terms = list(
        dict.fromkeys(term.name for equation_terms in numbered for term in equation_terms.values())
    )
    equations = [equation for model in listing.sets for equation in model.subcells]
    named_equations = list(zip(layout.column_names(listing.sets), equations, strict=True))
    # The columns are a list instead of a dict, because a subcell's name may equal another column's.
    columns = [
        pd.Series(equation.coefficients, name=name) for name, equation in named_equations
    ] + [
        pd.Series(equation.standard_errors, name=f"{name} standard error")
        for name, equation in named_equations
        if equation.standard_errors
    ]
    if site := listing.site:
        gains = gain_percent(
            pd.Series([*site.result.gain.monthly, site.result.gain.sf, site.sf])
        ).round(4)
        labels = [*MONTH_NAMES, site.span, f"{site.span} by the coefficients"]
        columns.append(gains.set_axis(labels).rename("gain_percent"))
        if circumsolar := site.result.details.circumsolar:
            factors = pd.Series(
                [*circumsolar.factor.monthly, circumsolar.factor.overall], labels[:-1]
            )
            columns.append(gain_percent(factors).round(4).rename("circumsolar_percent"))
        terms += labels
    return pd.concat(columns, axis="columns").reindex(terms).rename_axis("term")


def _law_frame(listing: Listing) -> pd.DataFrame:
    rows = [
        {
            "law": law.name,
            "device": law.device,
            "bandgap_ev": " / ".join(map(str, law.bandgaps)),
            **asdict(line),
            "low": line.range[0],
            "high": line.range[1],
        }
        for law in listing.laws
        for line in law.lines
    ]
    return pd.DataFrame(rows).drop(columns="range").set_index("law")


def write_markdown(export: Export | Listing) -> str:
    """Return the tables, equations and notes as Markdown."""
    listing = Listing.from_export(export)
    sheet = layout.build_sheet(
        listing, listing.digits or (_DEFAULT_MARKDOWN_DIGITS if listing.ranking is None else None)
    )
    equations = "\n".join(
        f"- {f'For {_escape_markdown(name)}: ' if name else ''}`{equation.plain}`"
        for name, equation in sheet.equations
    )
    blocks = [*map(_markdown_table, sheet.tables), equations, *map(_escape_markdown, sheet.notes)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _markdown_table(table: Table) -> str:
    rule = ["---", *["---:"] * (len(table.header) - 1)]
    rows = (
        f"| {' | '.join(map(_escape_markdown, cells))} |"
        for cells in [table.header, rule, *table.rows]
    )
    return "\n".join([f"### {_escape_markdown(table.caption)}", "", *rows])


def _escape_markdown(line: Line) -> str:
    """Return a cell or a note on one line, with Markdown syntax escaped."""
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", " ".join(plain_text(line).split()))


def write_json(export: Export | Listing) -> str:
    """Return a model's own JSON file, which `atmocorr.load_model` reads.

    Several models, or the rows of a ranking, are listed under ``models``. A coefficient set that
    was just fitted to a site also has the site's gains, instructions and warnings.
    """
    listing = Listing.from_export(export)
    if (table := listing.ranking) is not None:
        rows = (
            table.rename_axis("name").reset_index().to_json(orient="records", double_precision=15)
        )
        about = dict(table.attrs.get("about", {}))
        if skipped := about.get("skipped"):
            about["skipped"] = [
                item | {"reason": spell_options(item["reason"])} for item in skipped
            ]
        return json_text({**about, "models": json.loads(rows)})
    models = listing.sets or listing.laws
    if len(models) > 1:
        return json_text({"models": [model.to_dict() for model in models]})
    if isinstance(export, Listing) or export.site is None:
        return models[0].to_json()
    advice = {"instructions": [COEFFICIENTS_OR_MONTHLY_NOTE], **export.warning_fields()}
    return json_text(models[0].to_dict() | site_document(export.site) | advice)
