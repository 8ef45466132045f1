"""The steps of one browser session: uploads, previews, results and downloads."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import click
from werkzeug.datastructures import FileStorage

from atmocorr._api.load_device import load_device
from atmocorr._api.predict import predict_sites
from atmocorr._api.previews import SitePreview, column_names, preview_site
from atmocorr._errors import InputError, collect_warnings
from atmocorr._web import pages
from atmocorr._web.calls import Call
from atmocorr._web.downloads import Result, download
from atmocorr._web.errors import errors_beside
from atmocorr._web.form import OPTIONS, Form, read_plane, site_call, weather_files, whole_call
from atmocorr._web.modules import read_module, read_modules
from atmocorr._web.uploads import Uploads

_KEPT_RESULTS = 4  # Each tab of a browser can show its own result.


@dataclass
class Visit:
    """One browser session. Each step returns the data that the page's script displays."""

    uploads: Uploads
    predict: click.Command
    _results: dict[str, Result] = field(default_factory=dict)
    _checked_site: Call | None = None

    def upload(self, files: Sequence[FileStorage]) -> dict[str, Any]:
        with errors_beside(""):
            token = self.uploads.add(files)
        return {"token": token, "names": [path.name for path in self.uploads.paths(token)]}

    def columns(self, form: Form) -> dict[str, Any]:
        """List the weather file's columns. A name that is not unique is replaced by its number."""
        names = column_names(weather_files(form, self.uploads))
        return {
            "columns": [
                {"text": name, "value": name if name and names.count(name) == 1 else f"#{number}"}
                for number, name in enumerate(names, 1)
            ]
        }

    def weather(self, form: Form) -> dict[str, Any]:
        site = self._read_site(site_call(form, self.uploads, self.predict), form)
        return {"html": pages.weather_summary(site, self.uploads)}

    def module(self, form: Form, number: int) -> dict[str, Any]:
        with collect_warnings() as diagnostics:
            device = load_device(read_module(form, self.uploads, number).device)
        return {"html": pages.module_summary(device, diagnostics, self.uploads)}

    def result(self, form: Form) -> dict[str, Any]:
        site = site_call(form, self.uploads, self.predict)
        modules = read_modules(form, self.uploads)
        call = whole_call(site, form, modules)
        arguments = call.arguments()
        if site != self._checked_site:  # This refuses several sites, unlike `predict_sites`.
            self._read_site(site, form)
        if isinstance(temperature := arguments.get("cell_temperature"), float):
            with errors_beside("cell_temperature"):  # These errors do not name the option.
                for module in modules:
                    load_device(module.device, temperature=temperature)
        with errors_beside("", OPTIONS), collect_warnings() as diagnostics:
            predictions = predict_sites(**arguments)
        title, author = (
            form.get(f"report_{key}", "").strip() or None for key in ("title", "author")
        )
        result = Result(call, modules, predictions, diagnostics, title, author)
        token = secrets.token_hex(8)
        self._results = dict([*self._results.items(), (token, result)][-_KEPT_RESULTS:])
        return {"html": pages.leading_sections(result, token, self.uploads)}

    def details(self, token: str) -> dict[str, Any]:
        with errors_beside("details"):
            return {"html": pages.other_sections(self._result(token), self.uploads)}

    def download(self, token: str, kind: str) -> tuple[str, bytes]:
        """Return the name and the contents of a file for one of this session's results."""
        with errors_beside("download"):
            return download(self._result(token), kind, self.uploads)

    def _result(self, token: str) -> Result:
        if token not in self._results:
            raise InputError(
                "this result is not on the server. Calculate it again", code="result-not-available"
            )
        return self._results[token]

    def _read_site(self, call: Call, form: Form) -> SitePreview:
        options = call.arguments()
        source, weather = options.pop("source"), options.pop("weather", None)
        with errors_beside("weather", OPTIONS):
            try:
                site = preview_site(source, weather, lambda: read_plane(form), options)
            except InputError as error:
                if error.code != "missing-column" or column_names(weather or source):
                    raise
                raise InputError(  # The page could offer no column to choose.
                    f"{(weather or source)[0]}: no table of weather data was found in this file. "
                    "Choose a provider's weather file, or a logger's table as CSV or Excel",
                    code="wrong-file-type",
                ) from None
        self._checked_site = call
        return site
