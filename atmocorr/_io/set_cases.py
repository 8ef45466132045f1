"""A simulation set as one device's reference cases."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from atmocorr._conditions.columns import IRRADIANCE
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import warn
from atmocorr._io.stored.simulation_set import (
    engine_settings,
    has_tilt,
    set_conditions,
    set_spectra,
)
from atmocorr._models.measured_factors import days_of
from atmocorr._models.reference_cases import ReferenceCases, integrated_cases
from atmocorr._spectra.grounds import described, is_coloured

if TYPE_CHECKING:
    from xarray import Dataset


def set_cases(
    dataset: "Dataset", name: str, device: Device, plane: Plane, asked: bool
) -> ReferenceCases:
    """Return the cases on a plane. One that was not ``asked`` for yields to what the set has."""
    if not asked and not plane.beam_only and not has_tilt(dataset):
        plane = Plane.HORIZONTAL
        warn(
            "assumed",
            "",
            f"{name} was simulated without a tilt, so the plane is horizontal, which is not the "
            f"usual one of {device.name}; `atmocorr simulate --tilt` gives a tilted one",
        )
    spectra, conditions = set_spectra(dataset, plane, name), set_conditions(dataset)
    if plane is Plane.TILTED:
        tilt, azimuth = Plane(dataset.attrs["plane"]).orientation(conditions)
        conditions = conditions.assign(surface_tilt=tilt, relative_azimuth=azimuth)
    settings = engine_settings(dataset)
    if "albedo_spectrum" in settings and not plane.beam_only:
        warn(
            "assumed",
            "",
            f"{name} was simulated over a ground with an albedo spectrum, which it does not hold: "
            "engines are run without it, and a fit holds over that ground alone",
        )
    wavelength = dataset["wavelength"].to_numpy().astype(float)
    engine = {**settings, "name": str(dataset.attrs.get("engine"))}
    ground = {"ground": described(conditions)} if is_coloured(conditions) else {}
    return replace(
        integrated_cases(conditions, wavelength, spectra, device, plane),
        day=days_of(conditions.index),
        cloudy=not plane.beam_only and any(each in conditions for each in IRRADIANCE),
        source={"data": f"{Path(name).name}, simulated", "engine": engine, **ground},
    )
