"""The device library: representative cells, Fresnel lenses and a quantum sensor.

Each cell is described by the band edges and the peak of its external quantum efficiency (EQE). No
cell is a measurement of a product. The edges are where measured curves of that technology reach
half their peak. The peaks are chosen to give typical current densities.

The lenses have the main features of real transmittance curves. They are not manufacturers' data.

The quantum sensor counts the photons of photosynthetically active radiation (PAR).
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from atmocorr._conditions.columns import Array
from atmocorr._devices.circuit import Circuit
from atmocorr._devices.device import Device, subcell_names
from atmocorr._devices.response import eqe_to_response, to_standard_wavelengths
from atmocorr._devices.step import check_bandgaps_decrease
from atmocorr._errors import InputError, unknown_name
from atmocorr._spectra.reference import standard_wavelength
from atmocorr._spectra.weights import EV_NM, band_curve


@dataclass(frozen=True)
class Lens:
    """A lens transmittance, interpolated linearly between points given as {nm: fraction}."""

    description: str
    points: dict[int, float]

    @property
    def transmittance(self) -> Array:
        """The transmittance on the standard wavelengths."""
        wavelength, fraction = np.array(list(self.points.items())).T
        return to_standard_wavelengths(wavelength, fraction)


# fmt: off
LENSES = {
    # UV-stabilised acrylic is opaque below about 370 nm. The dips are overtones of its C-H bonds.
    "pmma": Lens("a PMMA lens", {
        360: 0.0, 375: 0.30, 390: 0.78, 405: 0.88, 450: 0.90, 500: 0.91, 850: 0.915, 895: 0.895,
        940: 0.915, 1080: 0.91, 1120: 0.85, 1170: 0.68, 1220: 0.85, 1290: 0.89, 1330: 0.83,
        1365: 0.65, 1400: 0.67, 1460: 0.78, 1540: 0.83, 1600: 0.72, 1640: 0.35, 1680: 0.13,
        1740: 0.20, 1820: 0.36, 1900: 0.30, 2000: 0.42, 2100: 0.22, 2200: 0.0,
    }),
    # Low-iron glass passes the near ultraviolet, and the silicone is too thin to absorb much.
    "sog": Lens("a silicone-on-glass lens", {
        290: 0.0, 320: 0.45, 350: 0.78, 400: 0.84, 500: 0.85, 700: 0.845, 1000: 0.83, 1140: 0.83,
        1185: 0.80, 1250: 0.83, 1350: 0.83, 1400: 0.80, 1480: 0.83, 1640: 0.82, 1700: 0.55,
        1780: 0.70, 1900: 0.76, 2150: 0.70, 2300: 0.0,
    }),
}
# fmt: on


QUANTUM_SENSOR = "quantum-sensor"
AMPERES_PER_MICROMOLE = 0.096485  # The current from 1 umol/s of photons (Faraday's constant).


@cache
def quantum_sensor() -> Device:
    """Return an ideal quantum sensor, whose EQE is 1 from 400 to 700 nm and 0 elsewhere."""
    response = eqe_to_response(band_curve((400.0, 700.0))[:, None])
    description = "an ideal quantum sensor, 400 to 700 nm"
    return Device(QUANTUM_SENSOR, ("cell",), response, plane="horizontal", description=description)


# An edge of an EQE curve, in nm: the wavelength at half the peak, and the width from 20 % to 80 %.
Edge = tuple[float, float]


@dataclass(frozen=True)
class Junction:
    """An absorber, its peak quantum efficiency and its long-wavelength edge."""

    material: str
    peak: float
    edge: Edge


@dataclass(frozen=True)
class LibraryEntry:
    """A library device. Each junction starts to absorb at the band edge of the one above it."""

    technology: str
    summary: str
    onset: Edge
    junctions: tuple[Junction, ...]
    plane: str = "fixed"
    lens: str | None = None

    @property
    def description(self) -> str:
        lens_text = f" behind {LENSES[self.lens].description}" if self.lens else ""
        return f"{self.summary}{lens_text} (representative, not measured)"


def _entry(name: str, summary: str, onset: Edge, junction: Junction) -> dict[str, LibraryEntry]:
    """Return the library entry of a single-junction device, keyed by its name."""
    return {name: LibraryEntry(name, summary, onset, (junction,))}


def _concentrator_entries(
    name: str, summary: str, onset: Edge, *junctions: Junction
) -> dict[str, LibraryEntry]:
    return {
        f"{name}-{lens}" if lens else name: LibraryEntry(
            name, summary, onset, junctions, "direct", lens
        )
        for lens in (None, *LENSES)
    }


# fmt: off
LIBRARY = {
    **_entry("mono-si", "monocrystalline silicon", (322, 61), Junction("si", 0.95, (1094, 105))),
    **_entry("poly-si", "multicrystalline silicon", (332, 88), Junction("si", 0.93, (1062, 136))),
    **_entry("hjt", "silicon heterojunction", (391, 31), Junction("si", 0.95, (1111, 85))),
    **_entry("cdte", "CdTe with a CdSeTe front", (312, 36), Junction("cdte", 0.90, (874, 34))),
    **_entry("cigs", "Cu(In,Ga)Se2", (416, 90), Junction("cigs", 0.88, (1168, 110))),
    **_entry("a-si", "amorphous silicon", (324, 40), Junction("a-si", 0.80, (709, 129))),
    **_entry("gaas", "single-junction GaAs", (356, 60), Junction("gaas", 0.93, (876, 16))),
    **_entry("perovskite", "perovskite", (352, 36), Junction("perovskite", 0.90, (805, 30))),
    **_entry("perc", "PERC silicon", (307, 61), Junction("si", 0.93, (1127, 78))),
    **_entry("topcon", "TOPCon silicon", (319, 61), Junction("si", 0.95, (1129, 78))),
    "perovskite-si": LibraryEntry(
        "perovskite-si", "two-terminal perovskite on silicon", (378, 50),
        (Junction("perovskite", 0.86, (750, 30)), Junction("si", 0.96, (1140, 75))),
    ),
    **_concentrator_entries(
        "gainp-gainas-ge", "lattice-matched GaInP/GaInAs/Ge", (371, 45),
        Junction("gainp", 0.89, (660, 22)),
        Junction("gaas", 0.93, (885, 18)),
        Junction("ge", 0.80, (1790, 120)),
    ),
    **_concentrator_entries(
        "metamorphic", "metamorphic GaInP/GaInAs/Ge", (371, 45),
        Junction("gainp", 0.89, (682, 24)),
        Junction("gaas", 0.92, (960, 24)),
        Junction("ge", 0.87, (1790, 120)),
    ),
}

# The circuit of each technology. docs/devices.md gives the sources. For a technology that is not
# listed, the circuit is estimated from the bandgaps.
CIRCUITS = {
    "mono-si": Circuit((0.63,), (1.29,), (1600.0,), 0.59),
    "poly-si": Circuit((0.62,), (1.34,), (1600.0,), 0.56),
    "hjt": Circuit((0.72,), (1.17,), (1800.0,), 1.06),
    "cdte": Circuit((0.82,), (1.45,), (2800.0,), 2.1),
    "cigs": Circuit((0.59,), (1.75,), (1600.0,), 1.38),
    "a-si": Circuit((0.85,), (1.72,), (5100.0,), 10.8),
    "perovskite-si": Circuit((1.22, 0.70), (1.6, 1.15), (3000.0, 10000.0), 4.0),
    "gainp-gainas-ge": Circuit((1.56, 1.17, 0.42), (1.0,) * 3, (1e4,) * 3, 0.015, 0.0, 500.0),
    "metamorphic": Circuit((1.50, 1.06, 0.42), (1.0,) * 3, (1e4,) * 3, 0.015, 0.0, 500.0),
}
# fmt: on


@cache
def library_device(name: str) -> Device:
    """Return the library device with this name, at 25 degrees C."""
    if name not in LIBRARY:
        raise unknown_name("device", name, LIBRARY)
    entry = LIBRARY[name]
    return Device(
        name=name,
        subcells=subcell_names(len(entry.junctions)),
        cell_response=_spectral_response_of_entry(entry),
        optics=LENSES[entry.lens].transmittance if entry.lens else None,
        plane=entry.plane,
        technology=entry.technology,
        materials=tuple(junction.material for junction in entry.junctions),
        description=entry.description,
        generic_module=name,
        circuit=CIRCUITS.get(entry.technology),
    )


def has_library_response(device: Device) -> bool:
    """Return whether a device's cell has the unchanged response of its library technology."""
    entry = LIBRARY.get(device.technology or "")
    return entry is not None and np.array_equal(
        device.cell_response, _spectral_response_of_entry(entry)
    )


def with_bandgaps(device: Device, gaps: tuple[float, ...]) -> Device:
    """Return a device that `has_library_response` with other bandgaps, in eV, and voltages."""
    entry = LIBRARY[str(device.technology)]
    check_bandgaps_decrease(gaps, device.name)
    if EV_NM / gaps[0] < sum(entry.onset):
        raise InputError(
            f"{device.name}: the device starts to absorb at {entry.onset[0]:g} nm, so every value "
            f"of `bandgaps=` must be below {EV_NM / sum(entry.onset):.2f} eV",
            code="invalid-option",
        )
    junctions = tuple(
        replace(junction, edge=(EV_NM / gap, junction.edge[1]))
        for junction, gap in zip(entry.junctions, gaps, strict=True)
    )
    circuit = device.circuit
    if circuit is not None:
        edges = np.array([junction.edge[0] for junction in entry.junctions])
        circuit = circuit.with_bandgaps(EV_NM / edges, np.array(gaps))
    response = _spectral_response_of_entry(replace(entry, junctions=junctions))
    return replace(device, cell_response=response, circuit=circuit)


def _spectral_response_of_entry(entry: LibraryEntry) -> Array:
    edges = [entry.onset, *(junction.edge for junction in entry.junctions)]
    eqe = [
        junction.peak * _edge_profile(start) * (1 - _edge_profile(junction.edge))
        for start, junction in zip(edges, entry.junctions, strict=False)
    ]
    return eqe_to_response(np.column_stack(eqe))


def is_library_device(device: Device) -> bool:
    """Return whether a device has the name, response and connection of a library device."""
    return (
        device.name in LIBRARY
        and device.shares is None
        and np.array_equal(device.response, library_device(device.name).response)
    )


def _edge_profile(edge: Edge) -> Array:
    """Return a smooth rise from 0 to 1 across an edge, on the standard wavelengths.

    The shape is half a sine wave. A logistic curve would leave a tail beyond the bandgap.
    """
    middle, width = edge
    phase = 2 * np.arcsin(0.6) * (standard_wavelength() - middle) / width
    return (1 + np.sin(np.clip(phase, -np.pi / 2, np.pi / 2))) / 2
