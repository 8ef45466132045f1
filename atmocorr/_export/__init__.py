"""The export formats of a coefficient set. A format is a writer function listed in `FORMATS`."""

from collections.abc import Callable

from atmocorr._export.contents import Export, Listing, Writer
from atmocorr._export.programs import plantpredict, pvlib_inputs, pvsyst, sam
from atmocorr._export.tables import latex, plain_text

TABLES: dict[str, Callable[[Export | Listing], str]] = {
    "csv": plain_text.write_csv,
    "json": plain_text.write_json,
    "latex": latex.write,
    "markdown": plain_text.write_markdown,
}
FORMATS: dict[str, Writer] = {
    **TABLES,
    "pvlib": pvlib_inputs.TARGET,
    "sam": sam.TARGET,
    "pvsyst": pvsyst.TARGET,
    "plantpredict": plantpredict.TARGET,
}
