"""Reading of files of spectra, and calculation of all their spectral indices."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy.typing as npt
import pandas as pd

from atmocorr._api.load_device import load_device
from atmocorr._api.resolve import device_files, resolve_mounting
from atmocorr._conditions.planes import Plane, plane_of
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, counted, warn
from atmocorr._files import PathLike, check_output
from atmocorr._io.component_cells import read_component_cells
from atmocorr._io.formats.spectra import SpectraOptions, read_batches
from atmocorr._io.inputs import Input, open_inputs
from atmocorr._io.stored import simulation_set
from atmocorr._io.table import Zone, write_csv
from atmocorr._measurements.component_cells import component_cell_survey
from atmocorr._measurements.survey import Survey, build_survey
from atmocorr._spectra.batch import Batch, count_rows, first_fault_per_row
from atmocorr._spectra.extension import EXTENSION_METHODS, check_method
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import APE_BAND, Band
from atmocorr.indices._shape import MIN_IRRADIANCE, check_bands

Paths = PathLike | Sequence[PathLike]


def read_spectra(
    path: Paths,
    *,
    unit: str | None = None,
    columns: str | Sequence[str] = (),
    wavelengths: npt.ArrayLike | None = None,
    timezone: Zone | None = None,
    date_order: str | None = None,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Read measured spectra from files that have one spectrum per row or per column.

    Dark and incomplete spectra are dropped. Padding and noisy ends of the wavelength range are
    removed, and small gaps are filled. Each of these changes is counted in the metadata. Negative
    noise is kept. The wavelength range is not extended.

    Parameters
    ----------
    path : str, path, or list of them
        Text tables, workbooks, MATLAB files, folders or archives. All the spectra must have the
        same wavelengths.
    unit : str, optional
        The unit of the values, such as ``"W/m2/um"``, ``"mW/cm2/nm"`` or ``"umol/m2/s/nm"``. The
        default is the unit that the file states. If it states none, W/m2/nm is assumed, unless the
        values are too large for that unit.
    columns : str or list of str, optional
        The columns that contain spectra, by name or by position counted from 1. For a MATLAB file,
        give the name of the array. By default, the columns are detected.
    wavelengths : array-like, optional
        The wavelengths in nm, for a file that has only a matrix of values. By default, they are
        read from the file.
    timezone : str or float, optional
        The time zone of timestamps that state none, as a name or as hours from UTC. The index of
        the result is also given in this time zone. By default, no time zone is assumed.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. Without it, ambiguous dates are not read as timestamps.

    Returns
    -------
    spectra : DataFrame
        Spectral irradiance in W/m2/nm, with one row per spectrum and wavelengths in nm as the
        columns. The index is the timestamps. Without timestamps, it is the labels in the file, or
        else numbers from 1.
    metadata : dict
        ``unit`` is the unit in which the file was read. ``rows`` counts the spectra that were read,
        used and dropped, with the reasons. ``counts`` gives the number of wavelengths removed
        (``padding``, ``noisy``) and the number of ``filled`` and ``negative`` values. ``notes``
        describes how the file was read.

    Raises
    ------
    InputError
        If a file cannot be read or has no usable spectrum, or if the files do not match each other.

    Examples
    --------
    Write the ASTM G173 global spectrum to a file, and read it again.

    >>> import tempfile
    >>> from pathlib import Path
    >>> import pvlib
    >>> import atmocorr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder) / "spectrum.csv"
    ...     pvlib.spectrum.get_reference_spectra()["global"].to_csv(path)
    ...     spectra, metadata = atmocorr.read_spectra(path, unit="W/m2/nm")
    >>> len(spectra), metadata["unit"]
    (1, 'W/m2/nm')
    >>> round(atmocorr.indices.average_photon_energy(spectra.iloc[0]), 2)
    1.88
    """
    names = [columns] if isinstance(columns, str | int) else columns
    options = SpectraOptions(unit, list(map(str, names)), wavelengths, timezone, date_order)
    batch, *others = read_batches(listed_paths(path), options)
    if others:
        raise InputError(
            f"{batch.source} and {others[0].source} have different wavelengths, units or kinds of "
            "timestamp. Read each file separately",
            code="inconsistent-inputs",
        )
    reasons = first_fault_per_row(batch.faults, len(batch.index))
    rows = count_rows(reasons, batch.unread)
    metadata = {"unit": batch.unit, "rows": rows.to_dict(), "counts": batch.counts}
    return pd.concat(batch.frames())[reasons == ""], {**metadata, "notes": [batch.note]}


def calculate_all_indices(
    paths: Paths | list[Input],
    devices: Sequence[PathLike | Device] = (),
    *,
    options: SpectraOptions | None = None,
    plane: str | None = None,
    position: tuple[float | None, float | None] = (None, None),
    bands: Sequence[Band] = (APE_BAND,),
    sensor: PathLike | None = None,
    extension: str = EXTENSION_METHODS[0],
    least: float = MIN_IRRADIANCE,
    reference: PathLike | None = None,
    rated_current: Sequence[float] | None = None,
    series: PathLike | None = None,
) -> Survey:
    """Return all the spectral indices of spectra, simulation sets or component-cell readings."""
    path_list = listed_paths(paths)
    if series is not None:
        check_output(series, inputs=[*path_list, *device_files(*devices, sensor, reference)])
    if sensor is not None and not devices:
        raise InputError(
            "`sensor=` gives the spectral mismatch between a device and the sensor, but no "
            "device was given. Add `device=`",
            code="missing-option",
        )
    if reference is not None and not devices:
        raise InputError(
            "`reference=` sets the spectrum under which a device is rated, but no device was "
            "given. Add `device=`",
            code="missing-option",
        )
    bands, method = check_bands(bands), check_method(extension)
    loaded_devices = _devices_by_unique_name([load_device(device) for device in devices])
    options = options or SpectraOptions()
    with open_inputs(path_list) as files:
        if (cell_readings := read_component_cells(files, options)) is not None:
            spectra_options = {"sensor": sensor, "reference": reference, "unit": options.unit}
            inapplicable = spectra_options | {
                "latitude": position[0],
                "plane": plane not in (None, "direct"),
            }
            if name := next((name for name, value in inapplicable.items() if value), None):
                raise InputError(
                    f"`{name}=` applies only to spectra, but {files[0].name} contains "
                    "component-cell currents. Remove the option",
                    code="option-not-applicable",
                )
            result = component_cell_survey(
                cell_readings, files[0].name, loaded_devices, rated_current, least
            )
        elif rated_current:
            raise InputError(
                "`rated_current=` applies only to a file of component-cell currents, with "
                "columns named i_sc_<subcell>",
                code="option-not-applicable",
            )
        else:
            batches, planes = _read_spectra_and_planes(files, loaded_devices, plane, options)
            result = build_survey(
                batches,
                loaded_devices,
                planes,
                mounting=plane,
                position=position,
                bands=bands,
                sensor=None if sensor is None else load_device(sensor),
                method=method,
                least=least,
                own_reference=None if reference is None else _load_reference_spectrum(reference),
            )
    if series is not None:
        write_csv(series, result.series())
    return result


def _load_reference_spectrum(name_or_path: PathLike) -> pd.Series:
    """Return an ASTM G173 spectrum by its name, or the only spectrum in a file."""
    if name_or_path in ("global", "direct", "extraterrestrial"):
        return pd.Series(
            reference_spectrum(str(name_or_path)), standard_wavelength(), name=name_or_path
        )
    spectra, _ = read_spectra(name_or_path)
    if len(spectra) != 1:
        raise InputError(
            f"{name_or_path}: the file contains {len(spectra):,} spectra, but `reference=` needs "
            "a file with exactly one",
            code="invalid-spectra",
        )
    return spectra.iloc[0].rename(Path(name_or_path).name)


def listed_paths(paths: Paths | list[Input]) -> list[PathLike]:
    path_list = list(paths) if isinstance(paths, list | tuple) else [paths]
    if not path_list:
        raise InputError("no file of spectra was given", code="missing-option")
    return path_list  # type: ignore[return-value]


def _devices_by_unique_name(devices: list[Device]) -> dict[str, Device]:
    counts = Counter(device.name for device in devices)
    return {
        f"{device.name} ({position_in_list})" if counts[device.name] > 1 else device.name: device
        for position_in_list, device in enumerate(devices, 1)
    }


def _read_spectra_and_planes(
    files: list[Input], devices: dict[str, Device], plane: str | None, options: SpectraOptions
) -> tuple[list[Batch], dict[str, Plane]]:
    """Return the batches of spectra, and the plane that is assumed for each device."""
    planes = {name: resolve_mounting(device, plane).plane for name, device in devices.items()}
    sets = {file.name: file.simulation_set() for file in files if file.is_set}
    all_sets_tilted = all(map(simulation_set.has_tilt, sets.values()))
    if plane is None and Plane.TILTED in planes.values() and not all_sets_tilted:
        warn(
            "plane-assumed",
            "",
            "the simulation set has no tilted plane, so its horizontal spectra are used for "
            "flat-plate devices",
        )
        planes = {
            name: Plane.HORIZONTAL if device_plane is Plane.TILTED else device_plane
            for name, device_plane in planes.items()
        }
    spectra_plane, *others = set(planes.values()) or {plane_of(plane or "horizontal")}
    if sets and others:
        raise InputError(
            f"{next(iter(sets))}: the simulation set has spectra for several planes, and the "
            "devices have different default planes. Choose one with `plane=`",
            code="missing-option",
        )
    batches = read_batches([file.content for file in files if not file.is_set], options)
    concentrators = [name for name, device_plane in planes.items() if device_plane.beam_only]
    if batches and plane is None and concentrators:
        warn(
            "plane-assumed",
            "",
            f"the spectra are assumed to be direct normal spectra for {', '.join(concentrators)}. "
            "If they are global spectra, give `plane=`",
        )
    for path, dataset in sets.items():
        index = simulation_set.conditions_from_set(dataset).index
        count = counted(len(index), "simulated spectrum", "simulated spectra")
        note = f"{path}: {count} on the {spectra_plane} plane"
        pieces = simulation_set.spectra_from_set(dataset, spectra_plane, path)
        batches.append(Batch(path, index, note, dataset["wavelength"].to_numpy(), pieces))
        if "weight" in dataset:
            warn(
                "column-unused",
                path,
                "the weights in the simulation set are not used, and each time step is weighted "
                "by its irradiance. For a result that is weighted over a whole year, use "
                "`atmocorr.predict()`",
            )
    return batches, planes
