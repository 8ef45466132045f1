"""Loading of a device from a library name, a file or a table of spectral response."""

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
    has_library_response,
    library_device,
    quantum_sensor,
    with_bandgaps,
)
from atmocorr._devices.moved_edges import with_moved_edges
from atmocorr._devices.photocurrents import (
    with_current_ratios,
    with_currents_note,
)
from atmocorr._devices.rating import CIRCUIT_KEYS, with_circuit
from atmocorr._devices.shares import warn_if_shares_disagree, with_circuit_shares
from atmocorr._devices.temperature import at_temperature
from atmocorr._errors import InputError, counted, unknown_name
from atmocorr._io.formats import pan
from atmocorr._io.formats.eqe import CurveTable, read_curves, read_device
from atmocorr._io.formats.eqe.curves import AmbiguousTableError
from atmocorr._io.formats.eqe.optics import transmittance

# This module imports pydantic, which is slow, so it is imported only when needed.
if TYPE_CHECKING:
    from atmocorr._io.stored.device_file import Options

DeviceLike: TypeAlias = Device | CurveTable | Sequence[CurveTable]

_PER_SUBCELL_OPTIONS = ("shares", "current_ratios", "materials", "bandgaps", *CIRCUIT_KEYS[:3])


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
    bifaciality: float | None = None,
) -> Device:
    """Return a PV device from the library, from a response table or from a device file.

    Each option is also a key of a device file. An option that is given here overrides the file. An
    option that is not given keeps the value of the file or of the library device. Lists have one
    value per subcell, starting with the top subcell.

    Parameters
    ----------
    device : str, path, DataFrame, Series, list or Device
        A library name, a TOML device file, a response table, or a list of response tables. A
        response table gives the external quantum efficiency (EQE) or spectral response against
        wavelength, with one column per subcell. A PVsyst PAN file gives the library device of the
        same technology, with the file's bifaciality.
    name : str, optional
        The name of the device in results. The default is the library name or the file name.
    columns : str, int, or list of them, optional
        The table's column for each subcell, by name or by position counted from 1. For a list of
        tables, give one column per table. By default, the columns are detected.
    quantity : {"eqe", "sr"}, optional
        Whether the table gives EQE (electrons per photon) or spectral response (current per watt),
        on any scale. By default, this is detected.
    axis : {"nm", "um", "ev"}, optional
        The unit of the table's wavelength or photon energy. By default, this is detected.
    optics : {"pmma", "sog"}, path, DataFrame or Series, optional
        The optics in front of the cell: a PMMA or silicone-on-glass lens from the library, or a
        table of transmittance against wavelength. By default, no optics are added.
    plane : str, optional
        The device's default plane or mounting, such as ``"direct"`` for a concentrator or
        ``"fixed"`` for a flat plate.
    connection : {"series", "independent"}, optional
        The electrical connection of the subcells. The default is series, unless ``shares`` is
        given.
    shares : list of float, optional
        For independently connected subcells, each subcell's share of the power under the reference
        spectrum. By default, the shares come from the circuit. Shares that differ from the
        circuit's by more than 0.02 give a warning.
    current_ratios : list of float, optional
        The subcell currents without optics, on any scale, under the reference spectrum of
        ``plane``. By default, they follow from the response curves.
    technology : str, optional
        The library name for this type of cell, such as ``"cdte"``. It selects the coefficients of
        published models.
    materials : str or list of str, optional
        The absorber of each subcell, which is needed for ``temperature``: si, ge, gaas, gainp,
        iii-v, cdte, cigs, a-si or perovskite. By default, it follows from ``technology``.
    temperature : float, optional
        The cell temperature in degrees C. The band edges are shifted from their positions at 25
        degrees C. By default, they are not shifted.
    bandgaps : float or list of float, optional
        New bandgaps in eV. The band edges and voltages are shifted to match, and each subcell
        collects the light that the subcell above it gives up. For a measured response,
        ``current_ratios`` and the circuit's options describe the cell before this shift.
    voc : float or list of float, optional
        The open-circuit voltage of each subcell in V, at 25 degrees C and the rated irradiance. For
        a table, the default follows from the bandgaps.
    ideality : float or list of float, optional
        The diode ideality factor of each subcell. For a table, the default follows from the
        bandgaps.
    shunt_resistance : float or list of float, optional
        The shunt resistance of each subcell in ohm cm2. For a table, the default follows from the
        bandgaps.
    series_resistance : float, optional
        The series resistance of the whole cell in ohm cm2.
    coupling : float, optional
        The luminescent coupling: the fraction of a subcell's diode current that becomes
        photocurrent in the subcell below it.
    concentration : float, optional
        The rated irradiance in suns of the plane's reference spectrum. The default is 1 for a
        table, and 500 for the library's triple-junction cells.
    fill_factor : float, optional
        The fill factor from a data sheet, as a fraction. Give it instead of the resistances.
    bifaciality : float, optional
        Rear efficiency divided by front efficiency, from 0 to 1, for this device alone. The default
        is a PAN file's value, or 0.

    Returns
    -------
    Device
        The device. Its ``notes`` describe how a table was read, and give each subcell's current.

    Raises
    ------
    InputError
        If the name is unknown, an option is invalid, or a table cannot be read. If a table can be
        read in more than one way, the message lists the options that choose between them.

    Examples
    --------
    Load a triple-junction cell from the library.

    >>> import atmocorr
    >>> len(atmocorr.load_device("gainp-gainas-ge").subcells)
    3

    Make a device from a table of EQE against wavelength in nm.

    >>> import pandas as pd
    >>> eqe = pd.Series(
    ...     [0.0, 0.6, 0.85, 0.9, 0.9, 0.9, 0.88, 0.75, 0.3, 0.0],
    ...     index=range(300, 1300, 100),
    ... )
    >>> atmocorr.load_device(eqe, quantity="eqe", name="my cell").name
    'my cell'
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
        "bifaciality": bifaciality,
    }
    given_options = {key: value for key, value in arguments.items() if value is not None}
    base, file = _classify_device_input(device), None
    if isinstance(base, Path):
        from atmocorr._io.stored.device_file import read_device_file

        file, (base_in_file, file_options) = base, read_device_file(base)
        base, given_options = (
            library_device(base_in_file) if isinstance(base_in_file, str) else base_in_file,
            file_options | given_options,
        )
    if isinstance(base, Device) and not given_options and file is None:
        return base
    options = _validate_options(given_options, file)
    # A device from a file must not get a library name, or it would be mistaken for that device.
    name_from_file = (
        None if file is None else file.name if file.stem.lower() in LIBRARY else file.stem
    )
    match base:
        case [str() | os.PathLike() as path] if pan.recognises(path):
            base = pan.read(path, options.get("technology"))
    try:
        if isinstance(base, Device):
            return _modify_device(base, options, name_from_file)
        return _device_from_tables(name_from_file or _default_device_name(base), base, options)
    except AmbiguousTableError as ambiguity:
        from atmocorr._io.stored.device_file import ambiguity_error_with_advice

        tables: list[Any] = [base] if isinstance(base, Device) else base
        raise ambiguity_error_with_advice(ambiguity, tables, given_options, file) from None


def _classify_device_input(device: Any) -> Device | Path | list[CurveTable]:
    """Return the input as a `Device`, as the path of a device file, or as a list of tables."""
    if isinstance(device, Device):
        return device
    if isinstance(device, str) and device == QUANTUM_SENSOR:
        return quantum_sensor()
    if isinstance(device, str) and (device in LIBRARY or not os.path.lexists(device)):
        if device.lower() in LIBRARY:
            return library_device(device.lower())
        if not any(character in device for character in "./\\"):
            raise InputError(
                f"{unknown_name('device', device, LIBRARY)}. You can also give the path of a file",
                code="unknown-name",
            )
    if isinstance(device, str | os.PathLike) and Path(device).suffix.lower() == ".toml":
        return Path(device)
    tables = list(device) if isinstance(device, list | tuple) else [device]
    if any(isinstance(table, str) and table in LIBRARY for table in tables) and len(tables) > 1:
        raise InputError(
            "the list contains a library name, but a list is read as the response tables of one "
            "device's subcells. Give one device at a time",
            code="invalid-device",
        )
    if not tables or not all(
        isinstance(table, str | os.PathLike | pd.DataFrame | pd.Series) for table in tables
    ):
        raise InputError(
            "the device must be a library name, a file path or a pandas table, but its type is "
            f"{type(device).__name__}",
            code="invalid-device",
        )
    return tables


def _validate_options(options: dict[str, Any], file: Path | None) -> "Options":
    if not options:
        return {}
    # `predict` passes only the temperature. `at_temperature` checks its range, so the slow import
    # of pydantic is not needed.
    if (
        list(options) == ["temperature"]
        and not file
        and type(options["temperature"]) in (int, float)
    ):
        return {"temperature": float(options["temperature"])}
    from atmocorr._io.stored.device_file import checked_options

    return checked_options(options, file or None)


def _default_device_name(tables: list[CurveTable]) -> str:
    names = [
        Path(table).name if isinstance(table, str | os.PathLike) else "table" for table in tables
    ]
    name = " + ".join(names)
    return f"{name} (file)" if name in LIBRARY else name


def _device_from_tables(name: str, tables: list[CurveTable], options: "Options") -> Device:
    """Return a device built from response tables, with the options applied."""
    device, is_relative = read_device(
        options.get("name", name),
        tables,
        columns=options.get("columns"),
        quantity=options.get("quantity"),
        axis=options.get("axis"),
        series="shares" not in options,
    )
    count = len(device.subcells)
    if is_relative and count > 1 and "current_ratios" not in options and "shares" not in options:
        plane = {} if "plane" in options else {"plane": "..."}
        raise AmbiguousTableError(
            f"{device.name}: the {count} response curves are normalised or relative, so the "
            "subcell currents are unknown. They are needed to find the current-limiting subcell",
            [
                (
                    {**plane, "current_ratios": ["..."] * count},
                    "top subcell first, under G173 direct (plane direct) or global (plane fixed)",
                )
            ],
        )
    # This call rejects a subcell with no current, before its circuit is calculated.
    with_currents_note(device, is_relative)
    device = replace(device, is_relative=is_relative)
    if "bandgaps" in options and "name" not in options:
        device = replace(device, name=_name_of_variant(device, options) or device.name)
    return with_currents_note(_apply_options(device, options, circuit=True), is_relative)


def _modify_device(device: Device, options: "Options", name: str | None) -> Device:
    """Return a library device, or a device that is already loaded, with the options applied."""
    if options.keys() & {"columns", "quantity", "axis"}:
        raise InputError(
            f"{device.name}: the options columns, quantity and axis apply only to a response "
            "table, and this device is not read from one. Remove them",
            code="option-not-applicable",
        )
    changes_response = options.keys() & {"optics", "shares", "current_ratios", "bandgaps"}
    if _needs_circuit_shares(device, options):
        changes_response.add("connection")
    name = options.get("name", name) or _name_of_variant(device, options)
    if name or changes_response:
        device = replace(device, name=name or f"{device.name} (modified)")
    modified = _apply_options(device, options, circuit=bool(options.keys() & CIRCUIT_KEYS))
    if modified.cell_response is device.cell_response and not changes_response:
        return modified
    return with_currents_note(modified, device.is_relative)


def _name_of_variant(device: Device, options: "Options") -> str | None:
    """Return a name that tells the devices of a design study apart, or None if there is no need."""
    changes = []
    if "bandgaps" in options:
        changes.append(f"{' / '.join(f'{gap:g}' for gap in options['bandgaps'])} eV")
    if _needs_circuit_shares(device, options):
        changes.append("independent")
    return f"{device.name} ({', '.join(changes)})" if changes else None


def _needs_circuit_shares(device: Device, options: "Options") -> bool:
    """Return whether the options separate series subcells without giving their shares."""
    is_independent = options.get("connection") == "independent"
    return is_independent and device.is_series_stack and "shares" not in options


def _apply_options(device: Device, options: "Options", *, circuit: bool) -> Device:
    for key in _PER_SUBCELL_OPTIONS:
        if isinstance(values := options.get(key), tuple) and len(values) != len(device.subcells):
            raise InputError(
                f"{device.name}: {key} has {counted(len(values), 'value')}, but the device has "
                f"{counted(len(device.subcells), 'subcell')} ({', '.join(device.subcells)}). Give "
                "one value per subcell",
                code="invalid-device",
            )
    shares_from_circuit = _needs_circuit_shares(device, options) or (
        device.shares_from_circuit
        and "shares" not in options
        and options.get("connection") != "series"
    )
    device = replace(
        device,
        shares_from_circuit=shares_from_circuit,
        plane=options.get("plane", device.plane),
        shares=None
        if options.get("connection") == "series"
        else options.get("shares", device.shares),
        technology=options.get("technology", device.technology),
        materials=options.get("materials") or _subcell_materials(device, options.get("technology")),
    )
    is_measured = "bandgaps" in options and not has_library_response(device)
    if shares_from_circuit and not device.shares:
        # Mark the subcells as independent. Their shares are found below, from the final circuit.
        device = replace(device, shares=(1.0,) * len(device.subcells))
    if "bandgaps" in options and not is_measured:
        device = with_bandgaps(device, options["bandgaps"])
    if "bifaciality" in options:
        device = replace(device, bifaciality=options["bifaciality"], bifaciality_from_pan=False)
    if "current_ratios" in options:
        device = _apply_current_ratios(device, options["current_ratios"])
    if "optics" in options:
        device = _add_optics(device, options["optics"])
    if circuit or ("bandgaps" in options and not is_measured):
        device = with_circuit(device, options)
    if is_measured:
        device = with_moved_edges(device, options["bandgaps"])
    device = _with_checked_shares(device, options)
    if "temperature" in options:
        device = at_temperature(device, options["temperature"])
    return device


def _with_checked_shares(device: Device, options: "Options") -> Device:
    """Take the shares from the final circuit, or compare the user's shares with it."""
    if device.shares_from_circuit:
        return with_circuit_shares(device) if options.keys() - {"temperature"} else device
    has_known_currents = not device.is_relative or "current_ratios" in options
    if device.shares and has_known_currents and options.keys() & {"shares", "bandgaps"}:
        warn_if_shares_disagree(device, device.shares)
    return device


def _subcell_materials(device: Device, technology: str | None) -> tuple[str, ...] | None:
    if technology is None:
        return device.materials
    if len(LIBRARY[technology].junctions) != len(device.subcells):
        raise InputError(
            f"{device.name}: the device has {counted(len(device.subcells), 'subcell')}, but the "
            f"technology {technology} has {len(LIBRARY[technology].junctions)}. Choose a "
            "technology with the same number of subcells",
            code="invalid-device",
        )
    return library_device(technology).materials


def _apply_current_ratios(device: Device, ratios: tuple[float, ...]) -> Device:
    if device.plane is None:
        raise AmbiguousTableError(
            f"{device.name}: the current ratios depend on the reference spectrum, which is "
            "unknown because the device has no plane",
            [({"plane": "direct"}, "under G173 direct"), ({"plane": "fixed"}, "under G173 global")],
        )
    return with_current_ratios(device, ratios, plane_of(device.plane))


def _add_optics(device: Device, optics: CurveTable) -> Device:
    if device.optics is not None:
        raise InputError(
            f"{device.name}: the device already has optics. Add the new optics to a device that "
            "has none",
            code="conflicting-options",
        )
    if isinstance(optics, str) and optics.lower() in LENSES:
        lens = LENSES[optics.lower()]
        curve = lens.transmittance
        note = f"the cell is behind {lens.description}, with a representative transmittance"
    elif isinstance(optics, str | Path) and not Path(optics).suffix and not Path(optics).exists():
        raise InputError(
            f"{device.name}: the optics {Path(optics).name!r} are neither a file nor a library "
            f"lens. Give a file of transmittance, or choose from: {', '.join(LENSES)}",
            code="unknown-name",
        )
    else:
        curve, note = transmittance(read_curves(optics), device)
    return replace(device, optics=curve, notes=(*device.notes, f"{device.name}: {note}"))
