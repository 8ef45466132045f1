"""Calculate a device's reference cases from the spectra in a simulation set."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from atmocorr._conditions.columns import IRRADIANCE
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import warn
from atmocorr._io.stored.simulation_set import (
    conditions_from_set,
    engine_settings,
    has_tilt,
    spectra_from_set,
)
from atmocorr._models.measured_factors import measurement_days
from atmocorr._models.reference_cases import ReferenceCases, integrated_cases
from atmocorr._spectra.grounds import describe_grounds, has_non_grey_ground
from atmocorr._spectra.suns import sun_record

if TYPE_CHECKING:
    from xarray import Dataset


def reference_cases_from_set(
    dataset: "Dataset", name: str, device: Device, plane: Plane, asked: bool
) -> ReferenceCases:
    """Return a device's reference cases on a plane.

    ``asked`` is True if the user chose the plane. Otherwise a set without tilted spectra gives the
    horizontal plane, with a warning.
    """
    if not asked and not plane.beam_only and not has_tilt(dataset):
        plane = Plane.HORIZONTAL
        warn(
            "plane-assumed",
            "",
            f"{name} was simulated without a tilt, so the horizontal plane was used. That is not "
            f"the usual plane of {device.name}. To get spectra on a tilted plane, run for example "
            "`atmocorr.simulate(tilt=37)`",
        )
    spectra, conditions = spectra_from_set(dataset, plane, name), conditions_from_set(dataset)
    if plane is Plane.TILTED:
        tilt, azimuth = Plane(dataset.attrs["plane"]).orientation(conditions)
        conditions = conditions.assign(surface_tilt=tilt, relative_azimuth=azimuth)
    settings = engine_settings(dataset)
    if "albedo_spectrum" in settings and not plane.beam_only:
        warn(
            "ground-assumed",
            "",
            f"{name} was simulated with a ground albedo spectrum that is not stored in the "
            "simulation set. Spectral engines are run without that albedo spectrum, and fitted "
            "coefficients are valid only for that ground",
        )
    wavelength = dataset["wavelength"].to_numpy().astype(float)
    engine = {**settings, "name": str(dataset.attrs.get("engine"))}
    ground = {"ground": describe_grounds(conditions)} if has_non_grey_ground(conditions) else {}
    return replace(
        integrated_cases(conditions, wavelength, spectra, device, plane),
        day=measurement_days(conditions.index),
        cloudy=not plane.beam_only and any(component in conditions for component in IRRADIANCE),
        source={
            "data": f"{Path(name).name}, simulated",
            "engine": engine,
            **ground,
            **sun_record(conditions),
        },
    )
