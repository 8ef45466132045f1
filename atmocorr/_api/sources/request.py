"""The input and the output of a source's loader."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from atmocorr._api.options import ModuleOptions, SiteOptions
from atmocorr._api.resolve import engine_model
from atmocorr._conditions.screening import RowCount
from atmocorr._devices.device import Device
from atmocorr._engines import DEFAULT_ENGINE
from atmocorr._engines.protocol import Engine
from atmocorr._errors import InputError
from atmocorr._files import PathLike
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import ReadingOptions, check_option_names
from atmocorr._measurements.readings import Calibration
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.geometry.installation import Installation


class SourceOptions(SiteOptions, total=False):
    """The options for a source. `atmocorr.fit` describes them. None means the default."""

    engine: str | None
    smarts: PathLike | None
    weather: Inputs | None
    atmosphere: Inputs | None
    unit: str | None
    extension: str | None
    steady_dni: bool | None
    aod_range: tuple[float, float] | None
    rated_current: float | Sequence[float] | None
    current_coefficient: float | None
    remove_offset: bool | None


READING_OPTIONS = tuple(ReadingOptions.__annotations__)
MODULE_OPTIONS = tuple(ModuleOptions.__annotations__)
CELL_OPTIONS = ("cell_temperature", "basis")  # Module options that need spectra but no site.
GROUND_OPTIONS = ("ground", "surroundings")
ENGINE_OPTIONS = ("engine", "smarts")
TABLE_OPTIONS = (
    "timezone",
    "date_order",
    "columns",
    "steady_dni",
    "aod_range",
    "remove_offset",
    "basis",
    "sun",
    *GROUND_OPTIONS,
    *ENGINE_OPTIONS,
)
CALIBRATION_OPTIONS = ("rated_current", "current_coefficient", "remove_offset")
SPECTRA_COLUMN = "spectra"  # The key in ``columns`` that names the column of spectra.


@dataclass(frozen=True, eq=False)
class Request:
    """The device and the options for which a source is loaded."""

    device: Device
    installation: Installation
    plane: str | None  # As the user gave it.
    options: Mapping[str, Any]  # Only the options that the user set.
    # The columns in which a table's row must have values. None means all of its columns.
    required_columns: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class LoadedSource:
    """Reference cases, and the count of rows that were read and dropped.

    For a site, ``span`` is ``annual`` if the data represent a whole year, and otherwise ``period``.
    """

    cases: ReferenceCases
    rows: RowCount
    span: str | None = None
    acknowledgement: str | None = None
    mounting: str = ""


def given_options(options: SourceOptions) -> dict[str, Any]:
    """Return the options that the user set. An unknown name raises `TypeError`."""
    check_option_names(options, SourceOptions)
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }


def check_accepted(options: Mapping[str, Any], accepted: Collection[str], kind: str) -> None:
    """Raise an error for an option that would have no effect on this kind of source."""
    if options.get("cell_temperature") == "weather" and "weather" not in accepted:
        raise InputError(
            f"`cell_temperature='weather'` does not apply to {kind}", code="option-not-applicable"
        )
    if unused := [name for name in options if name not in accepted]:
        raise InputError(f"`{unused[0]}=` does not apply to {kind}", code="option-not-applicable")


def file_options(options: Mapping[str, Any]) -> Any:
    """Return the options for reading tables of conditions and a site's files."""
    reading = {key: options[key] for key in READING_OPTIONS if key in options}
    if isinstance(columns := reading.get("columns"), dict):
        reading["columns"] = {key: name for key, name in columns.items() if key != SPECTRA_COLUMN}
    return reading


def requested_calibration(options: Mapping[str, Any]) -> Calibration:
    """Return the options that convert a logged current to a spectral factor."""
    return Calibration(**{key: options[key] for key in CALIBRATION_OPTIONS if key in options})


def requested_engine(options: Mapping[str, Any]) -> Engine:
    """Return the engine that simulates a site or a grid."""
    return engine_model(options.get("engine", DEFAULT_ENGINE), options.get("smarts")).engine
