"""The published flat-plate models in pvlib, each called with its own kind of air mass."""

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
    has_components,
    measured_ghi,
)
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._devices.factors import Factors
from atmocorr._engines import load_engine
from atmocorr._errors import InputError, unknown_name, warn
from atmocorr._models.coefficient_set import ALONE
from atmocorr._models.forms.catalogue import PVSPEC_INDEX
from atmocorr._models.forms.validity import Validity, bounded
from atmocorr._models.protocol import Capabilities, Caveats, check_sensor
from atmocorr._models.simulated import irradiance

_CEILING = 2.0  # Far above what any single junction reaches in global light.
_FACADE_TILT = (80.0, 100.0)


@dataclass(frozen=True)
class Published:
    """One of pvlib's functions, with its module type for each of the library's technologies."""

    description: str
    call: Callable[[Mapping[str, Array], str], Array]
    types: Mapping[str, str]
    ranges: Mapping[str, tuple[float, float]]
    extends: tuple[str, ...] = ()
    # The types that no technology picks, and the technology of each.
    other_types: Mapping[str, str] = field(default_factory=dict)
    clouds: bool = False
    facade: bool = False


@cache
def _sandia_modules() -> pd.DataFrame:
    return pvlib.pvsystem.retrieve_sam("SandiaMod")


def _polo(inputs: Mapping[str, Array], module: str) -> Array:
    names = ("precipitable_water", "airmass_absolute", "aod500", "aoi", "pressure")
    given = [inputs[name] for name in names]
    return pvlib.spectrum.spectral_factor_polo(*given, module, albedo=inputs["albedo"])


_MONO = ("mono-si", "hjt", "perc", "topcon")
_COMMON = {**dict.fromkeys(_MONO, "monosi"), "cdte": "cdte", "cigs": "cigs", "a-si": "asi"}
_SANDIA_MATERIALS = {
    "mono-si": ("c-Si",),
    "poly-si": ("mc-Si", "EFG mc-Si", "Si-Film"),
    "hjt": ("HIT-Si", "a-Si / mono-Si"),
    "cdte": ("CdTe",),
    "cigs": ("CIS",),
    "a-si": ("2-a-Si", "3-a-Si"),
}

PVLIB_MODELS = {
    "pvlib-first-solar": Published(
        "Lee and Panchula 2016: air mass and water",
        lambda x, module: pvlib.spectrum.spectral_factor_firstsolar(
            x["precipitable_water"], x["airmass_absolute"], module
        ),
        {**_COMMON, "poly-si": "multisi"},
        {"airmass_absolute": (0.58, 10.0), "precipitable_water": (0.1, 8.0)},
        other_types={"xsi": "mono-si", "polysi": "poly-si"},
    ),
    "pvlib-caballero": Published(
        "Caballero 2018: air mass, AOD and water",
        lambda x, module: pvlib.spectrum.spectral_factor_caballero(
            x["precipitable_water"], x["airmass_absolute"], x["aod500"], module
        ),
        {**_COMMON, "poly-si": "multisi", "perovskite": "perovskite"},
        # The grid of Theristis 2016, on which the form was made. The quartic runs away beyond it.
        {"airmass_absolute": (0.58, 5.0), "aod500": (0.0, 0.6), "precipitable_water": (0.0, 4.0)},
        extends=("aod500", "precipitable_water"),
    ),
    "pvlib-sapm": Published(
        "King 2004: air mass, for a module of Sandia's database",
        lambda x, module: pvlib.spectrum.spectral_factor_sapm(
            x["airmass_absolute"], _sandia_modules()[module]
        ),
        # Of each material's measured modules, the one nearest to their median curve.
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
    "pvlib-pvspec": Published(
        "Pelland 2020: air mass and clear-sky index",
        lambda x, module: pvlib.spectrum.spectral_factor_pvspec(
            x["airmass_absolute"], x["clearsky_index"], module
        ),
        {**_COMMON, "poly-si": "multisi", "cdte": "fs4-2"},
        {"airmass_absolute": (0.3, 43.0)},
        other_types={"fs4-1": "cdte"},
        clouds=True,
    ),
    "pvlib-jrc": Published(
        "Huld 2009: air mass and clear-sky index",
        lambda x, module: pvlib.spectrum.spectral_factor_jrc(
            x["airmass_relative"], x["clearsky_index"], module
        ),
        {"poly-si": "multisi", "cdte": "cdte"},
        {"airmass_relative": (0.999, 38.2)},
        clouds=True,
    ),
    "pvlib-polo": Published(
        "Polo 2025, for facades: air mass, AOD, water, incidence and albedo",
        _polo,
        _COMMON,
        # It has a pole at an AOD of 0.
        {"airmass_absolute": (0.3, 43.0), "aod500": (0.02, 10.0), "precipitable_water": (0, 10.0)},
        facade=True,
    ),
}


@dataclass(frozen=True)
class PvlibModel(Caveats):
    """One of `PVLIB_MODELS`, for a stated module type or else that of the device's technology."""

    family: str
    module: str | None = None

    def __post_init__(self) -> None:
        if self.module is not None and self.module not in (known := self._technologies()):
            if self.family == "pvlib-sapm":
                raise InputError(
                    f"{self.module!r} is not a flat-plate module in Sandia's database; "
                    "pvlib.pvsystem.retrieve_sam('SandiaMod').columns lists the names"
                )
            raise unknown_name(f"module type of {self.family}", self.module, known)

    @property
    def name(self) -> str:
        return f"{self.family}:{self.module}" if self.module else self.family

    @property
    def inputs(self) -> tuple[str, ...]:
        published = PVLIB_MODELS[self.family]
        more = Plane.TILTED.inputs if published.facade else ()
        return (*published.ranges, *more, *([CLEARSKY_INDEX] if published.clouds else []))

    @property
    def clouds(self) -> bool:
        return PVLIB_MODELS[self.family].clouds

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities("published")

    def describe(self, plane: Plane) -> str:
        summary = PVLIB_MODELS[self.family].description
        return f"pvlib's published model ({summary}). Its error for this device is not known."

    def error(self, plane: str, *, cloudy: bool) -> None:
        """A published model's error for the user's device is not known."""

    def check(self, device: Device, plane: Plane) -> None:
        """Tell what a user must know; raise `InputError` if it cannot stand for the device."""
        if plane.beam_only:
            raise InputError(f"{self.name} describes flat plates in global light, not a beam alone")
        if PVLIB_MODELS[self.family].facade and plane is not Plane.TILTED:
            raise self._not_a_facade()
        check_sensor(self.name, device)
        module = self._module_for(device)
        warn("assumed", "", f"{self.name} describes its own module, pvlib's {module!r}, not yours")

    def evaluate(
        self, conditions: pd.DataFrame, devices: Sequence[Device], plane: str
    ) -> list[Factors]:
        """Return the factors of screened rows."""
        published = PVLIB_MODELS[self.family]
        held = tuple(name for name in published.ranges if name not in published.extends)
        inputs, outside = Validity(published.ranges, held).apply(conditions)
        if published.clouds:
            inputs["clearsky_index"], beyond = _clearsky_index(conditions)
            outside |= beyond
        if published.facade:
            inputs |= self._facade(conditions)
        results = []
        for device in devices:
            values = np.array(published.call(inputs, self._module_for(device)), float)[:, None]
            strayed = bounded(values, np.array([_CEILING]))
            subcells = device.subcells if len(device.subcells) == 1 else ()
            results.append(Factors(subcells, values, ALONE, outside | strayed))
        return results

    def _technologies(self) -> dict[str, set[str]]:
        """Return each module type with the technologies for which it can stand."""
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

    def _module_for(self, device: Device) -> str:
        types = PVLIB_MODELS[self.family].types
        if len(device.subcells) > 1:
            raise InputError(
                f"{self.name} describes single junctions, and {device.name} has "
                f"{len(device.subcells)} subcells"
            )
        if self.module is not None:
            suited = self._technologies()[self.module]
            silicon = {"poly-si", *_MONO}
            if device.technology not in {None, *suited, *(silicon if suited <= silicon else ())}:
                raise InputError(f"{self.name} cannot stand for {device.name}, another technology")
            return self.module
        if device.technology is None or device.technology not in types:
            raise InputError(
                f"{self.family} has no module type for {device.name}. If one of "
                f"{', '.join(dict.fromkeys(types.values()))} is of its kind, name it, as in "
                f"{self.family}:{types['cdte']}"
            )
        return types[device.technology]

    def _facade(self, conditions: pd.DataFrame) -> dict[str, Array]:
        tilt = column(conditions, "surface_tilt")
        if ((tilt < _FACADE_TILT[0]) | (tilt > _FACADE_TILT[1])).any():
            raise self._not_a_facade()
        zenith, azimuth = (column(conditions, n) for n in ("apparent_zenith", "relative_azimuth"))
        given = {name: column(conditions, name) for name in ("pressure", "albedo")}
        return {"aoi": pvlib.irradiance.aoi(tilt, azimuth, zenith, 0.0), **given}

    def _not_a_facade(self) -> InputError:
        return InputError(f"{self.name} holds for vertical planes alone, such as fixed:90,180")


def _clearsky_index(conditions: pd.DataFrame) -> tuple[Array, dict[str, Mask]]:
    """Return the table's own index, or its GHI over the default engine's; 1 without either."""
    if CLEARSKY_INDEX in conditions or not has_components(conditions):
        index = column(conditions, CLEARSKY_INDEX)
    else:
        measured = measured_ghi(conditions) * column(conditions, SUN_DISTANCE) ** 2
        cloudless = conditions.drop(columns=list(IRRADIANCE), errors="ignore")
        clear = irradiance(load_engine(), cloudless, Plane.HORIZONTAL)
        index = np.where(np.isnan(measured), 1.0, measured / np.maximum(clear, 1e-3))
    low, high = PVSPEC_INDEX
    beyond = (index < low) | (index > high)
    phrase = f"clear-sky index outside {low} to {high}, held at the edge"
    return np.clip(index, low, high), {phrase: beyond} if beyond.any() else {}
