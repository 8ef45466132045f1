"""Files of spectra: reading them, and every index of them."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy.typing as npt
import pandas as pd

from atmocorr._api.load_device import load_device
from atmocorr._api.resolve import device_files, usual_mounting
from atmocorr._conditions.planes import Plane, plane_of
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, warn
from atmocorr._files import PathLike, check_output
from atmocorr._io.component_cells import read_component_cells
from atmocorr._io.formats.spectra import SpectraOptions, read_batches
from atmocorr._io.inputs import Input, opened
from atmocorr._io.stored import simulation_set
from atmocorr._io.table import Zone, write_csv
from atmocorr._measurements.component_cells import cell_survey
from atmocorr._measurements.survey import Survey, survey_of
from atmocorr._spectra.batch import Batch, count_rows, first_reasons
from atmocorr._spectra.extension import METHODS, check_method
from atmocorr._spectra.reference import reference_spectrum, standard_wavelength
from atmocorr._spectra.weights import APE_BAND, Band
from atmocorr.indices._shape import LEAST_IRRADIANCE, check_bands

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
    """Read measured spectra, laid out in rows or in columns.

    Dark and incomplete spectra are left out, padding and noisy ends are cut, and small gaps are
    filled; all are counted. Negative noise is kept. The range is not extended.

    Parameters
    ----------
    path : path, or several
        Text tables, workbooks, MATLAB files, folders or archives, all on the same wavelengths.
    unit : str, optional
        Such as ``"W/m2/um"``, ``"mW/cm2/nm"`` or ``"umol/m2/s/nm"``. By default, what the file
        states; else W/m2/nm, unless the values are too large for that.
    columns : str or list of str, optional
        The columns that hold spectra, by name or by number from 1; or a MATLAB array's name.
    wavelengths : array-like, optional
        In nm, for a bare matrix.
    timezone : str or float, optional
        The zone of times that state none, and the zone of the result's index.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates that read either way, which otherwise give no times.

    Returns
    -------
    spectra : DataFrame
        A row per spectrum in W/m2/nm, with wavelengths in nm as columns. The index holds times, or
        else the file's labels, or else numbers from 1.
    metadata : dict
        ``unit`` as read, ``rows`` (read, used and dropped by reason), ``counts`` of wavelengths cut
        as ``padding`` or ``noisy`` and of values ``filled`` or ``negative``, and ``notes``.
    """
    names = [columns] if isinstance(columns, str | int) else columns
    options = SpectraOptions(unit, list(map(str, names)), wavelengths, timezone, date_order)
    batch, *others = read_batches(listed_paths(path), options)
    if others:
        raise InputError(
            f"{batch.source} and {others[0].source} differ in wavelengths, unit or times: read "
            "them one at a time"
        )
    reasons = first_reasons(batch.faults, len(batch.index))
    rows = count_rows(reasons, batch.unread)
    metadata = {"unit": batch.unit, "rows": rows.to_dict(), "counts": batch.counts}
    return pd.concat(batch.frames())[reasons == ""], {**metadata, "notes": [batch.note]}


def survey(
    paths: Paths | list[Input],
    devices: Sequence[PathLike | Device] = (),
    *,
    options: SpectraOptions | None = None,
    plane: str | None = None,
    position: tuple[float | None, float | None] = (None, None),
    bands: Sequence[Band] = (APE_BAND,),
    sensor: PathLike | None = None,
    extension: str = METHODS[0],
    least: float = LEAST_IRRADIANCE,
    reference: PathLike | None = None,
    rated_current: Sequence[float] | None = None,
    series: PathLike | None = None,
) -> Survey:
    """Return every index of spectra, simulation sets or component cells' readings."""
    listed = listed_paths(paths)
    if series is not None:
        check_output(series, inputs=[*listed, *device_files(*devices, sensor, reference)])
    if sensor is not None and not devices:
        raise InputError("--sensor gives the mismatch of a device to it, so add --device")
    if reference is not None and not devices:
        raise InputError("--reference is the spectrum that rates a device, so add --device")
    bands, method = check_bands(bands), check_method(extension)
    loaded = _by_name([load_device(device) for device in devices])
    options = options or SpectraOptions()
    with opened(listed) as files:
        if (log := read_component_cells(files, options)) is not None:
            asked = {"sensor": sensor, "reference": reference, "unit": options.unit}
            others = asked | {"latitude": position[0], "plane": plane not in (None, "direct")}
            if name := next((name for name, value in others.items() if value), None):
                raise InputError(f"--{name} is for spectra, and {files[0].name} holds currents")
            result = cell_survey(log, files[0].name, loaded, rated_current, least)
        elif rated_current:
            raise InputError("--rated-current is for component cells, in columns i_sc_<subcell>")
        else:
            batches, planes = _read(files, loaded, plane, options)
            result = survey_of(
                batches,
                loaded,
                planes,
                mounting=plane,
                position=position,
                bands=bands,
                sensor=None if sensor is None else load_device(sensor),
                method=method,
                least=least,
                own_reference=None if reference is None else _reference(reference),
            )
    if series is not None:
        write_csv(series, result.series())
    return result


def _reference(given: PathLike) -> pd.Series:
    """Return one of ASTM G173's spectra by name, or the one spectrum in a file."""
    if given in ("global", "direct", "extraterrestrial"):
        return pd.Series(reference_spectrum(str(given)), standard_wavelength(), name=given)
    spectra, _ = read_spectra(given)
    if len(spectra) != 1:
        raise InputError(f"{given}: a reference is one spectrum, and this holds {len(spectra):,}")
    return spectra.iloc[0].rename(Path(given).name)


def listed_paths(paths: Paths | list[Input]) -> list[PathLike]:
    listed = list(paths) if isinstance(paths, list | tuple) else [paths]
    if not listed:
        raise InputError("no file of spectra was given")
    return listed  # type: ignore[return-value]


def _by_name(devices: list[Device]) -> dict[str, Device]:
    counts = Counter(device.name for device in devices)
    return {
        f"{device.name} ({place})" if counts[device.name] > 1 else device.name: device
        for place, device in enumerate(devices, 1)
    }


def _read(
    files: list[Input], devices: dict[str, Device], plane: str | None, options: SpectraOptions
) -> tuple[list[Batch], dict[str, Plane]]:
    """Return the spectra, and the plane on which each device takes them."""
    planes = {name: usual_mounting(device, plane).plane for name, device in devices.items()}
    sets = {file.name: file.simulation_set() for file in files if file.is_set}
    tilted = all(map(simulation_set.has_tilt, sets.values()))
    if plane is None and Plane.TILTED in planes.values() and not tilted:
        text = "the set was simulated without a tilt, so flat plates take its horizontal spectra"
        warn("assumed", "", text)
        planes = {
            name: Plane.HORIZONTAL if each is Plane.TILTED else each
            for name, each in planes.items()
        }
    seen, *others = set(planes.values()) or {plane_of(plane or "horizontal")}
    if sets and others:
        raise InputError(
            f"{next(iter(sets))}: holds several planes, and the devices differ: give --plane"
        )
    batches = read_batches([file.content for file in files if not file.is_set], options)
    rated_direct = [name for name, each in planes.items() if each.beam_only]
    if batches and plane is None and rated_direct:
        warn(
            "assumed",
            "",
            f"the spectra are taken as the direct beam for {', '.join(rated_direct)}; if they are "
            "global, give --plane",
        )
    for path, dataset in sets.items():
        index = simulation_set.set_conditions(dataset).index
        note = f"{path}: {len(index):,} simulated spectra on the {seen} plane"
        pieces = simulation_set.set_spectra(dataset, seen, path)
        batches.append(Batch(path, index, note, dataset["wavelength"].to_numpy(), pieces))
        if "weight" in dataset:
            text = "each step counts by its irradiance; `predict --json` weights a whole year"
            warn("unused", path, f"its weights are not used: {text}")
    return batches, planes
