"""Names, files and tables become devices."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from atmocorr._conditions.planes import plane_of
from atmocorr._devices.device import Device
from atmocorr._devices.library import (
    LENSES,
    LIBRARY,
    QUANTUM_SENSOR,
    library_device,
    quantum_sensor,
    with_bandgaps,
)
from atmocorr._devices.photocurrents import (
    has_relative_currents,
    with_current_ratios,
    with_currents_note,
)
from atmocorr._devices.rating import CIRCUIT_KEYS, with_circuit
from atmocorr._devices.temperature import at_temperature
from atmocorr._errors import InputError, unknown_name
from atmocorr._io.formats import pan
from atmocorr._io.formats.eqe import CurveTable, read_curves, read_device
from atmocorr._io.formats.eqe.curves import Ambiguity
from atmocorr._io.formats.eqe.optics import transmittance

if TYPE_CHECKING:  # That module loads pydantic, so it is imported only where it has work to do.
    from atmocorr._io.stored.device_file import Options

DeviceLike: TypeAlias = Device | CurveTable | Sequence[CurveTable]

_PER_SUBCELL = ("shares", "current_ratios", "materials", "bandgaps", *CIRCUIT_KEYS[:3])


def load_device(
    device: DeviceLike,
    *,
    name: str | None = None,
    columns: str | int | Sequence[str | int] | None = None,
    quantity: str | None = None,
    axis: str | None = None,
    optics: CurveTable | None = None,
    plane: str | None = None,
    connection: str | None = None,
    shares: Sequence[float] | None = None,
    current_ratios: Sequence[float] | None = None,
    technology: str | None = None,
    materials: str | Sequence[str] | None = None,
    temperature: float | None = None,
    bandgaps: float | Sequence[float] | None = None,
    voc: float | Sequence[float] | None = None,
    ideality: float | Sequence[float] | None = None,
    shunt_resistance: float | Sequence[float] | None = None,
    series_resistance: float | None = None,
    coupling: float | None = None,
    concentration: float | None = None,
    fill_factor: float | None = None,
) -> Device:
    """Return a device from the library, a response table or a device file.

    Each option is also a key of a device file, and overrules that key. Lists go from the top
    subcell down.

    Parameters
    ----------
    device : str, path, DataFrame, Series, list or Device
        A library name, a TOML file, a table of external quantum efficiency (EQE) or spectral
        response against wavelength with a column per subcell, or a list of such tables. A PVsyst
        PAN file gives the library's device of its technology, with its bifaciality.
    name : str, optional
        What results call the device. By default, its file's name.
    columns : list of str or int, optional
        The subcells' columns, by heading or by position from 1; of several tables, one of each.
    quantity : {"eqe", "sr"}, optional
        Whether the curves are electrons per photon or current per watt, on any scale.
    axis : {"nm", "um", "ev"}, optional
        The unit of the wavelength or photon energy.
    optics : {"pmma", "sog"}, path, DataFrame or Series, optional
        A library lens, or a table of transmittance against wavelength.
    plane : str, optional
        The usual plane or mounting.
    connection : {"series", "independent"}, optional
        In series, unless there are ``shares``.
    shares : list of float, optional
        Independent subcells' shares of the power under the reference spectrum.
    current_ratios : list of float, optional
        The bare cell's subcell currents, on any scale, under the reference spectrum of ``plane``.
    technology : str, optional
        The library's name for this kind of cell, by which published models are matched to it.
    materials : list of str, optional
        Each subcell's absorber, for ``temperature``: si, ge, gaas, gainp, iii-v, cdte, cigs,
        a-si or perovskite.
    temperature : float, optional
        The cell temperature in degrees C. It moves the band edges from 25 degrees C.
    bandgaps : list of float, optional
        In eV. Moves a library device's edges, and its voltages with them.
    voc, ideality, shunt_resistance : list of float, optional
        Each subcell's open-circuit voltage (V, at 25 degrees C under the rated light), diode
        ideality and shunt (ohm cm2). A table's defaults follow from its bandgaps.
    series_resistance : float, optional
        The whole stack's, in ohm cm2.
    coupling : float, optional
        The share of a subcell's diode current that the next one gains as light.
    concentration : float, optional
        The rated light, in suns of the plane's reference spectrum: 1 for a table, and 500 for the
        library's triple junctions.
    fill_factor : float, optional
        A data sheet's, as a fraction, in place of the resistances.

    Returns
    -------
    Device
        Its ``notes`` say how a table was read, with each subcell's current.

    Raises
    ------
    InputError
        If a table could be read in two ways. The message gives the options that settle it.
    """
    arguments: dict[str, Any] = {
        "name": name,
        "columns": columns,
        "quantity": quantity,
        "axis": axis,
        "optics": optics,
        "plane": plane,
        "connection": connection,
        "shares": shares,
        "current_ratios": current_ratios,
        "technology": technology,
        "materials": materials,
        "temperature": temperature,
        "bandgaps": bandgaps,
        "voc": voc,
        "ideality": ideality,
        "shunt_resistance": shunt_resistance,
        "series_resistance": series_resistance,
        "coupling": coupling,
        "concentration": concentration,
        "fill_factor": fill_factor,
    }
    given = {key: value for key, value in arguments.items() if value is not None}
    base, file = _resolved(device), None
    if isinstance(base, Path):
        from atmocorr._io.stored.device_file import read_device_file

        file, (named, keys) = base, read_device_file(base)
        base, given = library_device(named) if isinstance(named, str) else named, keys | given
    if isinstance(base, Device) and not given and file is None:
        return base
    options = _checked(given, file)
    # A file never takes a library device's name, under which it would pass for that device.
    own_name = None if file is None else file.name if file.stem.lower() in LIBRARY else file.stem
    match base:
        case [str() | os.PathLike() as path] if pan.recognises(path):
            base = pan.read(path, options.get("technology"))
    try:
        if isinstance(base, Device):
            return _from_device(base, options, own_name)
        return _from_tables(own_name or _name_of(base), base, options)
    except Ambiguity as ambiguity:
        from atmocorr._io.stored.device_file import with_remedy

        tables: list[Any] = [base] if isinstance(base, Device) else base
        raise with_remedy(ambiguity, tables, given, file) from None


def _resolved(device: Any) -> Device | Path | list[CurveTable]:
    """Return a device, the path of a device file, or tables."""
    if isinstance(device, Device):
        return device
    if isinstance(device, str) and device == QUANTUM_SENSOR:
        return quantum_sensor()
    if isinstance(device, str) and (device in LIBRARY or not os.path.lexists(device)):
        if device.lower() in LIBRARY:
            return library_device(device.lower())
        if not any(mark in device for mark in "./\\"):
            raise InputError(f"{unknown_name('device', device, LIBRARY)}; or give a file")
    if isinstance(device, str | os.PathLike) and Path(device).suffix.lower() == ".toml":
        return Path(device)
    tables = list(device) if isinstance(device, list | tuple) else [device]
    if any(isinstance(table, str) and table in LIBRARY for table in tables) and len(tables) > 1:
        raise InputError("give one device: a list is read as the tables of one device's subcells")
    if not tables or not all(
        isinstance(table, str | os.PathLike | pd.DataFrame | pd.Series) for table in tables
    ):
        raise InputError(
            f"a device is a library name, a file or a pandas table, not {type(device).__name__}"
        )
    return tables


def _checked(given: dict[str, Any], file: Path | None) -> "Options":
    if not given:
        return {}
    # All that `predict` passes on, and `at_temperature` checks its range.
    if list(given) == ["temperature"] and not file and type(given["temperature"]) in (int, float):
        return {"temperature": float(given["temperature"])}
    from atmocorr._io.stored.device_file import checked_options

    return checked_options(given, file or "load_device")


def _name_of(tables: list[CurveTable]) -> str:
    names = [Path(t).name if isinstance(t, str | os.PathLike) else "table" for t in tables]
    name = " + ".join(names)
    return f"{name} (file)" if name in LIBRARY else name


def _from_tables(name: str, tables: list[CurveTable], options: "Options") -> Device:
    """Return the device that some response tables and its options describe."""
    device, relative = read_device(
        options.get("name", name),
        tables,
        columns=options.get("columns"),
        quantity=options.get("quantity"),
        axis=options.get("axis"),
        series="shares" not in options,
    )
    count = len(device.subcells)
    if relative and count > 1 and "current_ratios" not in options and "shares" not in options:
        plane = {} if "plane" in options else {"plane": "..."}
        raise Ambiguity(
            f"{device.name}: its {count} curves are normalised or relative, which hides the "
            "subcells' currents, and those decide which one limits",
            [
                (
                    {**plane, "current_ratios": ["..."] * count},
                    "top first, under G173 direct if plane is direct, or global if it is fixed",
                )
            ],
        )
    with_currents_note(device, relative)  # A dark subcell is refused before it gets a circuit.
    return with_currents_note(_altered(device, options, circuit=True), relative)


def _from_device(device: Device, options: "Options", name: str | None) -> Device:
    """Return a library device, or one already loaded, under options."""
    if options.keys() & {"columns", "quantity", "axis"}:
        raise InputError(f"{device.name}: columns, quantity and axis apply only to a table")
    reshaped = options.keys() & {"optics", "shares", "current_ratios", "bandgaps"}
    name = options.get("name", name)
    if "bandgaps" in options and not name:
        name = f"{device.name} ({' / '.join(f'{gap:g}' for gap in options['bandgaps'])} eV)"
    if name or reshaped:
        device = replace(device, name=name or f"{device.name} (modified)")
    altered = _altered(device, options, circuit=bool(options.keys() & {*CIRCUIT_KEYS, "bandgaps"}))
    if altered.cell_response is device.cell_response and not reshaped:
        return altered
    return with_currents_note(altered, has_relative_currents(device))


def _altered(device: Device, options: "Options", *, circuit: bool) -> Device:
    for key in _PER_SUBCELL:
        if isinstance(given := options.get(key), tuple) and len(given) != len(device.subcells):
            raise InputError(
                f"{device.name}: {key} has {len(given)} values for {len(device.subcells)} "
                f"subcells ({', '.join(device.subcells)})"
            )
    device = replace(
        device,
        plane=options.get("plane", device.plane),
        shares=None
        if options.get("connection") == "series"
        else options.get("shares", device.shares),
        technology=options.get("technology", device.technology),
        materials=options.get("materials") or _materials(device, options.get("technology")),
    )
    if "bandgaps" in options:
        device = with_bandgaps(device, options["bandgaps"])
    if "current_ratios" in options:
        device = _with_ratios(device, options["current_ratios"])
    if "optics" in options:
        device = _behind(device, options["optics"])
    if circuit:
        device = with_circuit(device, options)
    if "temperature" in options:
        device = at_temperature(device, options["temperature"])
    return device


def _materials(device: Device, technology: str | None) -> tuple[str, ...] | None:
    if technology is None:
        return device.materials
    if len(LIBRARY[technology].junctions) != len(device.subcells):
        raise InputError(
            f"{device.name}: has {len(device.subcells)} subcells, but the technology "
            f"{technology} has {len(LIBRARY[technology].junctions)}"
        )
    return library_device(technology).materials


def _with_ratios(device: Device, ratios: tuple[float, ...]) -> Device:
    if device.plane is None:
        raise Ambiguity(
            f"{device.name}: current ratios need a plane, which sets their reference spectrum",
            [({"plane": "direct"}, "under G173 direct"), ({"plane": "fixed"}, "under G173 global")],
        )
    return with_current_ratios(device, ratios, plane_of(device.plane))


def _behind(device: Device, optics: CurveTable) -> Device:
    if device.optics is not None:
        raise InputError(f"{device.name}: already has optics; start from the bare cell")
    if isinstance(optics, str) and optics.lower() in LENSES:
        lens = LENSES[optics.lower()]
        curve, note = lens.transmittance, f"behind {lens.description} (representative)"
    elif isinstance(optics, str | Path) and not Path(optics).suffix and not Path(optics).exists():
        raise InputError(
            f"{device.name}: the optics {Path(optics).name!r} are neither a file nor one of: "
            + ", ".join(LENSES)
        )
    else:
        curve, note = transmittance(read_curves(optics), device)
    return replace(device, optics=curve, notes=(*device.notes, f"{device.name}: {note}"))
