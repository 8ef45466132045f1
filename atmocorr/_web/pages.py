"""Render the form and the parts that its script inserts, with the templates of the report."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from atmocorr._api.plotting import spectrum_to_draw
from atmocorr._api.previews import SURFACE_NAMES, SitePreview, example_years
from atmocorr._errors import Diagnostic, InputError
from atmocorr._option_names import label, option_style, spell_options
from atmocorr._report import spectral_figures, wording
from atmocorr._report.cover import Cover
from atmocorr._report.page import jinja_environment, render_figure
from atmocorr._report.site_page import SECTIONS, site_sections
from atmocorr._version import __version__
from atmocorr._web.downloads import DOWNLOADS, Result
from atmocorr._web.form import COLUMNS, FieldLabels, time_zone_names
from atmocorr._web.modules import FROM_FILE, MODULE_NUMBERS, library
from atmocorr._web.uploads import MAX_UPLOAD_MB, Uploads

_FIRST_DEVICES = ("mono-si", "cdte", "topcon", "hjt")
# The page shows these sections first. It then asks for the others, which have most of the charts.
_LEADING_SECTIONS = ("answer", "difference", "summary", "monthly", "losses")
# Advice in an error that the page cannot follow, because no field takes a path.
_ADVICE_WITHOUT_PATHS = {
    r", (12 monthly \w+) or a file path": r" or \1",
    r"\. If the file \w+ only precipitable water, give it \w+ `water=FILE`": "",
}


def form_page() -> str:
    return _template("form.html").render(
        label=label,
        limit_mb=MAX_UPLOAD_MB,
        examples=list(example_years()),
        zones=time_zone_names(),
        columns=COLUMNS,
        module_numbers=MODULE_NUMBERS,
        first_devices=_FIRST_DEVICES,
        from_file=FROM_FILE,
        library=library(),
        surfaces=SURFACE_NAMES,
    )


def error_text(error: InputError, uploads: Uploads) -> str:
    """Return an error as plain text, with options named by their labels."""
    text = str(error)
    for advice, replacement in _ADVICE_WITHOUT_PATHS.items():
        text = re.sub(advice, replacement, text)
    with option_style(FieldLabels()):
        text = uploads.without_folders(spell_options(text))
    return text if "\n" in text else f"{text.removesuffix('.')}."


def weather_summary(site: SitePreview, uploads: Uploads) -> str:
    return _render("weather_summary.html", uploads, site=site)


def module_summary(device: Any, diagnostics: Sequence[Diagnostic], uploads: Uploads) -> str:
    spectrum = spectrum_to_draw(None, device)
    picture = render_figure(spectral_figures.response, device, spectrum)
    notes = [*device.notes, *diagnostics]
    return _render("module_summary.html", uploads, device=device, picture=picture, notes=notes)


def leading_sections(result: Result, token: str, uploads: Uploads) -> str:
    """Return the answer, the monthly values, the warnings and the buttons."""
    start = _render(
        "result.html",
        uploads,
        sections=_report_sections(result, _LEADING_SECTIONS),
        cover=_cover(result),
        warnings=result.diagnostics,
        headlines=[prediction._result.headline for prediction in result.predictions],
        suspect_inputs=[each for each in result.diagnostics if each.code.startswith("suspect-")],
        downloads=DOWNLOADS,
        token=token,
    )
    # The command keeps the folder of an example file, because it could not run without it.
    return start + _template("result_end.html").render(
        token=token,
        call=result.call.in_folder_of_uploads(uploads.folder),
        device_files=[module.device_file for module in result.modules if module.device_file],
    )


def other_sections(result: Result, uploads: Uploads) -> str:
    """Return the rest of the report."""
    names = [name for name in SECTIONS if name not in _LEADING_SECTIONS]
    return _render(
        "result_details.html",
        uploads,
        sections=_report_sections(result, names),
        cover=_cover(result),
        acknowledgements=wording.acknowledgements([each._result for each in result.predictions]),
        version=__version__,
    )


def _cover(result: Result) -> Cover:
    return Cover(result.predictions._files, result.title, result.author)


def _report_sections(result: Result, names: Sequence[str]) -> dict[str, Markup]:
    results = [prediction._result for prediction in result.predictions]
    sections = site_sections(results, names, _cover(result))
    return {name: Markup(html) for name, html in sections.items()}


def _render(name: str, uploads: Uploads, **context: Any) -> str:
    with option_style(FieldLabels()):
        return uploads.without_folders(_template(name).render(**context))


def _template(name: str) -> jinja2.Template:
    return _environment().get_template(name)


@cache
def _environment() -> jinja2.Environment:
    """Return the report's environment, with its filters and templates, and the page's templates."""
    report = jinja_environment()
    assert report.loader
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(__package__), report.loader])
    return report.overlay(loader=loader)
