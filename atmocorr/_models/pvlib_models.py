"""pvlib's published spectral models for flat-plate modules. Each gets its own type of air mass."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from atmocorr._conditions.clear_sky import CLEARSKY_INDEX
from atmocorr._conditions.columns import (
    IRRADIANCE,
    SUN_DISTANCE,
    Array,
    Mask,
    column,
    has_usable_irradiance,
    measured_ghi,
)
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._engines import load_engine
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._models.coefficient_set import SINGLE_EQUATION_CONNECTION
from atmocorr._models.forms.catalogue import PVSPEC_CLEARSKY_INDEX_RANGE
from atmocorr._models.forms.validity import Validity, clip_factors
from atmocorr._models.protocol import Capabilities, Caveats, check_sensor
from atmocorr._models.simulated import irradiance

_MAX_SPECTRAL_FACTOR = 2.0  # Far above the SF of any single junction under global irradiance.
_FACADE_TILT_RANGE = (80.0, 100.0)


@dataclass(frozen=True)
class PvlibModelSpec:
    """A pvlib spectral model. ``types`` maps each library technology to a pvlib module type."""

    description: str
    call: Callable[[Mapping[str, Array], str], Array]
    types: Mapping[str, str]
    ranges: Mapping[str, tuple[float, float]]
    extends: tuple[str, ...] = ()
    # Module types that are used only when the user names them, and the technology of each.
    other_types: Mapping[str, str] = field(default_factory=dict)
    clouds: bool = False
    facade: bool = False


@cache
def _sandia_modules() -> pd.DataFrame:
    return pvlib.pvsystem.retrieve_sam("SandiaMod")


def _polo_spectral_factor(inputs: Mapping[str, Array], module: str) -> Array:
    names = ("precipitable_water", "airmass_absolute", "aod500", "aoi", "pressure")
    given = [inputs[name] for name in names]
    return pvlib.spectrum.spectral_factor_polo(*given, module, albedo=inputs["albedo"])


_MONO_SI_TECHNOLOGIES = ("mono-si", "hjt", "perc", "topcon")
_COMMON_MODULE_TYPES = {
    **dict.fromkeys(_MONO_SI_TECHNOLOGIES, "monosi"),
    "cdte": "cdte",
    "cigs": "cigs",
    "a-si": "asi",
}
_SANDIA_MATERIALS = {
    "mono-si": ("c-Si",),
    "poly-si": ("mc-Si", "EFG mc-Si", "Si-Film"),
    "hjt": ("HIT-Si", "a-Si / mono-Si"),
    "cdte": ("CdTe",),
    "cigs": ("CIS",),
    "a-si": ("2-a-Si", "3-a-Si"),
}

PVLIB_MODELS = {
    "pvlib-first-solar": PvlibModelSpec(
        "Lee and Panchula 2016: air mass and precipitable water",
        lambda x, module: pvlib.spectrum.spectral_factor_firstsolar(
            x["precipitable_water"], x["airmass_absolute"], module
        ),
        {**_COMMON_MODULE_TYPES, "poly-si": "multisi"},
        {"airmass_absolute": (0.58, 10.0), "precipitable_water": (0.1, 8.0)},
        other_types={"xsi": "mono-si", "polysi": "poly-si"},
    ),
    "pvlib-caballero": PvlibModelSpec(
        "Caballero 2018: air mass, AOD and precipitable water",
        lambda x, module: pvlib.spectrum.spectral_factor_caballero(
            x["precipitable_water"], x["airmass_absolute"], x["aod500"], module
        ),
        {**_COMMON_MODULE_TYPES, "poly-si": "multisi", "perovskite": "perovskite"},
        # The form was developed on the grid of Theristis 2016. Its polynomial diverges outside it.
        {"airmass_absolute": (0.58, 5.0), "aod500": (0.0, 0.6), "precipitable_water": (0.0, 4.0)},
        extends=("aod500", "precipitable_water"),
    ),
    "pvlib-sapm": PvlibModelSpec(
        "King 2004: air mass, for a module in the Sandia database",
        lambda x, module: pvlib.spectrum.spectral_factor_sapm(
            x["airmass_absolute"], _sandia_modules()[module]
        ),
        # For each material, this is the measured module that is closest to the median curve.
        {
            **dict.fromkeys(("mono-si", "perc", "topcon"), "Shell_Solar_SM55___1997_"),
            "poly-si": "Sharp_ND_167U1F___2006_",
            "hjt": "Sanyo_H168___2005_",
            "cdte": "First_Solar_FS_272___2009_",
            "cigs": "Siemens_Solar_ST10___1998_",
            "a-si": "Solarex_MST_43MV___1998_",
        },
        {"airmass_absolute": (0.58, 10.0)},
    ),
    "pvlib-pvspec": PvlibModelSpec(
        "Pelland 2020: air mass and clear-sky index",
        lambda x, module: pvlib.spectrum.spectral_factor_pvspec(
            x["airmass_absolute"], x["clearsky_index"], module
        ),
        {**_COMMON_MODULE_TYPES, "poly-si": "multisi", "cdte": "fs4-2"},
        {"airmass_absolute": (0.3, 43.0)},
        other_types={"fs4-1": "cdte"},
        clouds=True,
    ),
    "pvlib-jrc": PvlibModelSpec(
        "Huld 2009: air mass and clear-sky index",
        lambda x, module: pvlib.spectrum.spectral_factor_jrc(
            x["airmass_relative"], x["clearsky_index"], module
        ),
        {"poly-si": "multisi", "cdte": "cdte"},
        {"airmass_relative": (0.999, 38.2)},
        clouds=True,
    ),
    "pvlib-polo": PvlibModelSpec(
        "Polo 2025, for facades: air mass, AOD, precipitable water, angle of incidence and albedo",
        _polo_spectral_factor,
        _COMMON_MODULE_TYPES,
        # The equation is singular at an AOD of 0.
        {"airmass_absolute": (0.3, 43.0), "aod500": (0.02, 10.0), "precipitable_water": (0, 10.0)},
        facade=True,
    ),
}


@dataclass(frozen=True)
class PvlibModel(Caveats):
    """One of `PVLIB_MODELS`. Without ``module``, the device's technology sets the module type."""

    family: str
    module: str | None = None

    def __post_init__(self) -> None:
        if self.module is not None and self.module not in (
            known := self._technologies_by_module_type()
        ):
            if self.family == "pvlib-sapm":
                raise InputError(
                    f"{self.module!r} is not a flat-plate module in the Sandia database. For the "
                    "list of names, see pvlib.pvsystem.retrieve_sam('SandiaMod').columns",
                    code="unknown-name",
                )
            raise unknown_name(f"module type of {self.family}", self.module, known)

    @property
    def name(self) -> str:
        return f"{self.family}:{self.module}" if self.module else self.family

    @property
    def inputs(self) -> tuple[str, ...]:
        published = PVLIB_MODELS[self.family]
        orientation_inputs = Plane.TILTED.inputs if published.facade else ()
        return (
            *published.ranges,
            *orientation_inputs,
            *([CLEARSKY_INDEX] if published.clouds else []),
        )

    @property
    def clouds(self) -> bool:
        return PVLIB_MODELS[self.family].clouds

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities("published")

    def describe(self, plane: Plane) -> str:
        summary = PVLIB_MODELS[self.family].description
        return (
            f"This is a published model in pvlib ({summary}). Its error for this device is not "
            "known."
        )

    def error(self, plane: str, *, cloudy: bool) -> None:
        """A published model's error for the user's device is not known."""

    def check(self, device: Device, plane: Plane) -> None:
        """Warn of the model's assumptions. Raise `InputError` if it cannot represent the device."""
        if plane.beam_only:
            raise InputError(
                f"{self.name} is valid only for flat-plate modules under global irradiance, not "
                "for the direct plane",
                code="model-not-applicable",
            )
        if PVLIB_MODELS[self.family].facade and plane is not Plane.TILTED:
            raise self._not_vertical_error()
        check_sensor(self.name, device)
        module = self._module_type_for(device)
        warn(
            "model-assumption",
            "",
            f"{self.name} uses pvlib's coefficients for the module type {module!r}, not the "
            "spectral response of your device",
        )

    def evaluate(
        self, conditions: pd.DataFrame, devices: Sequence[Device], plane: str
    ) -> list[Factors]:
        """Return each device's spectral factors. The rows must already be validated."""
        published = PVLIB_MODELS[self.family]
        clipped_inputs = tuple(name for name in published.ranges if name not in published.extends)
        inputs, outside = Validity(published.ranges, clipped_inputs).apply(conditions)
        if published.clouds:
            inputs["clearsky_index"], out_of_range = _clearsky_index(conditions)
            outside |= out_of_range
        if published.facade:
            inputs |= self._facade_inputs(conditions)
        results = []
        for device in devices:
            values = np.array(published.call(inputs, self._module_type_for(device)), float)[:, None]
            clipped = clip_factors(values, np.array([_MAX_SPECTRAL_FACTOR]))
            subcells = device.subcells if len(device.subcells) == 1 else ()
            results.append(Factors(subcells, values, SINGLE_EQUATION_CONNECTION, outside | clipped))
        return results

    def _technologies_by_module_type(self) -> dict[str, set[str]]:
        """Return the technologies that each module type can represent."""
        if self.family == "pvlib-sapm":
            return {
                module: {technology}
                for module, material in _sandia_modules().loc["Material"].items()
                for technology, materials in _SANDIA_MATERIALS.items()
                if material in materials
            }
        published = PVLIB_MODELS[self.family]
        known = {module: {technology} for module, technology in published.other_types.items()}
        for technology, module in published.types.items():
            known.setdefault(module, set()).add(technology)
        return known

    def _module_type_for(self, device: Device) -> str:
        types = PVLIB_MODELS[self.family].types
        if len(device.subcells) > 1:
            raise InputError(
                f"{self.name} is valid only for single-junction cells, but {device.name} has "
                f"{len(device.subcells)} subcells",
                code="model-not-applicable",
            )
        if self.module is not None:
            suited = self._technologies_by_module_type()[self.module]
            silicon = {"poly-si", *_MONO_SI_TECHNOLOGIES}
            if device.technology not in {None, *suited, *(silicon if suited <= silicon else ())}:
                raise InputError(
                    f"{self.name} cannot represent {device.name}, which is a different cell "
                    "technology",
                    code="model-not-applicable",
                )
            return self.module
        if device.technology is None or device.technology not in types:
            raise InputError(
                f"{self.family} has no module type for {device.name}. Its types are "
                f"{', '.join(dict.fromkeys(types.values()))}. If one of them matches the device, "
                f"add it to the model name, as in {self.family}:{types['cdte']}",
                code="model-not-applicable",
            )
        return types[device.technology]

    def _facade_inputs(self, conditions: pd.DataFrame) -> dict[str, Array]:
        tilt = column(conditions, "surface_tilt")
        if ((tilt < _FACADE_TILT_RANGE[0]) | (tilt > _FACADE_TILT_RANGE[1])).any():
            raise self._not_vertical_error()
        zenith, azimuth = (column(conditions, n) for n in ("apparent_zenith", "relative_azimuth"))
        given = {name: column(conditions, name) for name in ("pressure", "albedo")}
        return {"aoi": pvlib.irradiance.aoi(tilt, azimuth, zenith, 0.0), **given}

    def _not_vertical_error(self) -> InputError:
        return InputError(
            f"{self.name} is valid only for vertical planes, such as `plane='fixed:90,180'`",
            code="model-not-applicable",
        )


def _clearsky_index(conditions: pd.DataFrame) -> tuple[Array, dict[str, Mask]]:
    """Return each row's clear-sky index, clipped to the valid range, and the clipped rows.

    Without a ``clearsky_index`` column, the index is the measured GHI divided by the default
    engine's clear-sky GHI. It is 1 if there is no measured irradiance either.
    """
    if CLEARSKY_INDEX in conditions or not has_usable_irradiance(conditions):
        index = column(conditions, CLEARSKY_INDEX)
    else:
        measured = measured_ghi(conditions) * column(conditions, SUN_DISTANCE) ** 2
        cloudless = conditions.drop(columns=list(IRRADIANCE), errors="ignore")
        clear = irradiance(load_engine(), cloudless, Plane.HORIZONTAL)
        index = np.where(np.isnan(measured), 1.0, measured / np.maximum(clear, 1e-3))
    low, high = PVSPEC_CLEARSKY_INDEX_RANGE
    out_of_range = (index < low) | (index > high)
    phrase = f"a clear-sky index outside the range {low} to {high} (the nearest limit was used)"
    return np.clip(index, low, high), {phrase: out_of_range} if out_of_range.any() else {}
