"""A finished calculation, and the files that the user can download for it."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

from atmocorr._api.export import export
from atmocorr._api.prediction import Predictions
from atmocorr._errors import Diagnostic, unknown_name
from atmocorr._option_names import Labels, option_style
from atmocorr._web.calls import Call
from atmocorr._web.modules import Module
from atmocorr._web.uploads import Uploads

# The label of each kind of download. The last three are formats of `export`.
DOWNLOADS = {
    "report": "Report",
    "xlsx": "Excel workbook",
    "pvsyst": "PVsyst",
    "sam": "SAM",
    "plantpredict": "PlantPredict",
}
_COMPARISON_OPTIONS = ("versus", "annual_yield")  # `export` does not compare devices.


@dataclass(frozen=True, eq=False)
class Result:
    """The predictions, with the inputs that gave them."""

    call: Call
    modules: Sequence[Module]
    predictions: Predictions
    diagnostics: Sequence[Diagnostic]
    title: str | None
    author: str | None


def download(result: Result, kind: str, uploads: Uploads) -> tuple[str, bytes]:
    """Return a file's name and contents. The contents do not name the server's folders."""
    if kind not in DOWNLOADS:
        raise unknown_name("download", kind, DOWNLOADS)
    if kind == "report":
        path = uploads.folder / "report.html"
        uploads.folder.mkdir(exist_ok=True)
        result.predictions.save_report(path, title=result.title, author=result.author)
        text = path.read_text(encoding="utf-8")
        return "spectral-report.html", uploads.without_folders(text).encode()
    arguments = result.call.adding(dict.fromkeys(_COMPARISON_OPTIONS, ())).arguments()
    # A flat list of response tables would be read as the subcells of one device.
    arguments["device"] = [[device] for device in arguments["device"]]
    if kind == "xlsx":
        with option_style(Labels()):
            workbook = export(**arguments).workbook()
        return "spectral-losses.xlsx", _workbook_without_folders(workbook, uploads)
    text = export(**arguments, format=kind).text
    return f"spectral-{kind}.json", uploads.without_folders(text).encode()


def _workbook_without_folders(workbook: bytes, uploads: Uploads) -> bytes:
    """Remove the folders from a workbook, which is a zip archive of XML files."""
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(output, "w") as copy:
        for member in source.infolist():
            copy.writestr(member, uploads.without_folders(source.read(member).decode()))
    return output.getvalue()
