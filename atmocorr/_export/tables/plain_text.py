"""JSON: a set's or a law's own file, which `atmocorr.load_model` reads. Several go in a list.

CSV: a row for each term, law or model, with every digit, and then rows of notes.

Markdown.
"""

import json
import re
from dataclasses import asdict
from functools import partial

import pandas as pd

from atmocorr._conditions.calendar import MONTH_NAMES
from atmocorr._export.contents import SWITCH_OFF, Export, Listing, json_text, site_document
from atmocorr._export.tables import layout
from atmocorr._export.tables.layout import sheet_of
from atmocorr._export.tables.sheet import ALL_DIGITS, Line, Table, plain, to_digits
from atmocorr._io.table import csv_text
from atmocorr._site.annual.result import gain_percent


def write_csv(export: Export | Listing) -> str:
    listing, digits = Listing.of(export), export.digits or ALL_DIGITS
    sheet = layout.sheet_of(listing, digits)
    if listing.ranking is not None:
        table, meaning = listing.ranking.rename_axis("name"), "The columns are in units of SF."
    elif listing.laws:
        table, meaning = _laws(listing), "index = slope x against + intercept."
    else:
        table, meaning = _sets(listing), _sum_of_terms(listing)
    short = partial(to_digits, digits=digits)
    table = table.map(lambda cell: short(cell) if isinstance(cell, float) else cell)
    notes = [plain(note) for note in sheet.notes if note != layout.IN_PERCENT]
    notes.insert(0, f"{sheet.tables[0].caption}. {meaning}")
    labels = [f"note {number}" for number in range(1, len(notes) + 1)]
    index = pd.Index([*table.index, *labels], name=table.index.name)
    column = pd.Series([None] * len(table) + notes, name="note", dtype=object)
    return csv_text(
        pd.concat([table.reset_index(drop=True), column], axis="columns").set_axis(index)
    )


def _sum_of_terms(listing: Listing) -> str:
    first, *_ = sums = [model.sum_is for model in listing.sets for _ in model.subcells]
    names = layout.column_names(listing.sets)
    others = [
        f"; for {name}, {own} is" for name, own in zip(names, sums, strict=True) if own != first
    ]
    return f"{first} is the sum of coefficient x term{''.join(others)}."


def _sets(listing: Listing) -> pd.DataFrame:
    numbered = [own for model in listing.sets for own in layout.numbered_terms(model)]
    terms = list(dict.fromkeys(term.name for own in numbered for term in own.values()))
    equations = [each for model in listing.sets for each in model.subcells]
    named = list(zip(layout.column_names(listing.sets), equations, strict=True))
    # Columns are listed, not keyed by name, since a subcell may be called anything.
    columns = [pd.Series(each.coefficients, name=name) for name, each in named] + [
        pd.Series(each.standard_errors, name=f"{name} standard error")
        for name, each in named
        if each.standard_errors
    ]
    if site := listing.site:
        gains = gain_percent(
            pd.Series([*site.result.gain.monthly, site.result.gain.sf, site.sf])
        ).round(4)
        labels = [*MONTH_NAMES, site.span, f"{site.span} by the coefficients"]
        columns.append(gains.set_axis(labels).rename("gain_percent"))
        terms += labels
    return pd.concat(columns, axis="columns").reindex(terms).rename_axis("term")


def _laws(listing: Listing) -> pd.DataFrame:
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


_DIGITS = 9
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")  # Not the _ within a word.


def write_markdown(export: Export | Listing) -> str:
    listing = Listing.of(export)
    sheet = sheet_of(listing, listing.digits or (_DIGITS if listing.ranking is None else None))
    equations = "\n".join(
        f"- {f'For {_text(name)}: ' if name else ''}`{equation.plain}`"
        for name, equation in sheet.equations
    )
    blocks = [*map(_table, sheet.tables), equations, *map(_text, sheet.notes)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _table(table: Table) -> str:
    rule = ["---", *["---:"] * (len(table.header) - 1)]
    rows = (f"| {' | '.join(map(_text, cells))} |" for cells in [table.header, rule, *table.rows])
    return "\n".join([f"### {_text(table.caption)}", "", *rows])


def _text(line: Line) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(plain(line).split()))


def write_json(export: Export | Listing) -> str:
    listing = Listing.of(export)
    if (table := listing.ranking) is not None:
        rows = (
            table.rename_axis("name").reset_index().to_json(orient="records", double_precision=15)
        )
        return json_text({**table.attrs.get("about", {}), "models": json.loads(rows)})
    models = listing.sets or listing.laws
    if len(models) > 1:
        return json_text({"models": [model.to_dict() for model in models]})
    if listing.site is None:
        return models[0].to_json()
    advice = {"instructions": [SWITCH_OFF], "warnings": listing.warnings}
    return json_text(models[0].to_dict() | site_document(listing.site) | advice)
