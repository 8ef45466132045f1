"""Run each export in SAM, and compare SAM's gain with the gain that the export states.

The tests also use these functions.
"""

import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pvlib

import atmocorr
from benchmarks.measuring import Figure, Unavailable, reference_data

TRACKER = "single-axis:max_angle=60,backtrack=true,gcr=0.35"
MODULE_MODELS = {"simple": 0, "cec": 1, "cec-user": 2, "sandia": 3, "iec-61853": 4}
NO_CORRECTION = {"spectral_correction_model_choice": 0, "coeff_inputs_king": [1, 0, 0, 0, 0]}
NO_LIMITS = {
    "array_rlim_el_min": 0,
    "array_rlim_el_max": 90,
    "array_rlim_az_min": 0,
    "array_rlim_az_max": 360,
}
_PLANT = {
    "subarray1_track_mode": 1,
    "subarray1_rotlim": 60,
    "subarray1_backtrack": 1,
    "subarray1_gcr": 0.35,
    "subarray1_soiling": [0] * 12,
    "subarray1_modules_per_string": 1,
    "subarray1_nstrings": 1,
    # This inverter does not clip the power or limit the voltage.
    "inverter_count": 1,
    "mppt_low_inverter": 0,
    "mppt_hi_inverter": 0,
    "use_snow_weather_file": 0,
}
_TOLERANCE = 0.15
# The basis of the export, and the place of the inputs in its document.
_KINDS_OF_INPUT = {
    "coefficients": ("current", "inputs", "Pvsamv1"),
    "monthly soiling": ("current", "monthly_inputs", "Pvsamv1"),
    "monthly DC loss": ("power", "monthly_inputs", "Pvsamv1 on power"),
}


def _run(name: str, default: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    try:
        model = import_module(f"PySAM.{name}").default(default)
    except ImportError:
        raise Unavailable("nlr-pysam is not installed") from None
    for key, value in inputs.items():
        model.value(key, value)
    model.execute()
    return model.Outputs.export()


def _flat_plate(weather: Path, module: str, rear: float, inputs: Mapping[str, Any]) -> np.ndarray:
    """Return the annual sums of short-circuit current and DC energy."""
    bifacial_inputs = {
        "cec_is_bifacial": int(rear > 0),
        "cec_bifaciality": rear,
        "sixpar_is_bifacial": 0,
    }
    chosen = {
        "solar_resource_file": str(weather),
        "module_model": MODULE_MODELS[module],
        **bifacial_inputs,
    }
    outputs = _run("Pvsamv1", "FlatPlatePVNone", _PLANT | NO_CORRECTION | chosen | dict(inputs))
    # Pelland's power law is undefined in twilight hours that have DNI but no GHI.
    current = np.ma.masked_invalid(outputs["subarray1_isc"]).sum()
    return np.array([current, np.sum(outputs["dc_net"])])


@cache
def _uncorrected(weather: Path, module: str, rear: float) -> np.ndarray:
    return _flat_plate(weather, module, rear, {})


def flat_plate_gain(
    weather: Path, group: Mapping[str, Any], module: str = "cec", *, rear: float = 0.0
) -> float:
    """Return the change (%) in annual short-circuit current that the SAM inputs cause.

    For inputs that act on DC power, return the change in annual DC energy.
    """
    output_index = int("dc_adjust_timeindex" in group or module == "simple")
    after = _flat_plate(weather, module, rear, group)[output_index]
    return 100 * (after / _uncorrected(weather, module, rear)[output_index] - 1)


def annual_dc_energy(
    weather: Path, group: Mapping[str, Any], *, rear: float = 0.0, years: int | None = None
) -> np.ndarray:
    """Return the DC energy of each year. With ``years``, SAM runs in its lifetime mode."""
    inputs = _PLANT | NO_CORRECTION | {"cec_is_bifacial": int(rear > 0), "cec_bifaciality": rear}
    inputs |= {"solar_resource_file": str(weather), **group}
    if years:
        inputs |= {"analysis_period": years, "dc_degradation": [0]}
    outputs = _run("Pvsamv1", "FlatPlatePVSingleOwner" if years else "FlatPlatePVNone", inputs)
    return np.reshape(outputs["dc_net"], (years or 1, -1)).sum(axis=1)


def versus_in_sam(
    weather: Path, kinds: Iterable[str] = tuple(_KINDS_OF_INPUT)
) -> tuple[float, dict[str, float]]:
    """Return the stated gain (%) of CdTe over bifacial TOPCon, and SAM's for each kind of input.

    SAM's figure is the change in the ratio of annual DC energy when both exports are applied.
    """
    rears = (0.0, 0.8)
    devices = [atmocorr.load_device("cdte"), atmocorr.load_device("topcon", bifaciality=rears[1])]
    versus = atmocorr.predict(weather, devices[0], versus=devices[1], plane=TRACKER).versus
    before = [annual_dc_energy(weather, {}, rear=rear)[0] for rear in rears]
    changes = {}
    for name in kinds:
        basis, key, group = _KINDS_OF_INPUT[name]
        exported = atmocorr.export(weather, devices, format="sam", plane=TRACKER, basis=basis)
        document = exported.to_dict()
        cdte, topcon = (
            annual_dc_energy(weather, own[key][group], rear=rear)[0] / uncorrected
            for own, rear, uncorrected in zip(document["devices"], rears, before, strict=True)
        )
        changes[name] = 100 * (cdte / topcon - 1)
    return versus["annual"]["gain_percent"], changes


def concentrator_gain(weather: Path, inputs: Mapping[str, Any], limits: Mapping[str, int]) -> float:
    """Return the change (%) in the annual irradiance on a concentrator's cells.

    The cells' current is proportional to that irradiance.
    """
    no_correction = {f"module_a{n}": float(n == 0) for n in range(5)} | {
        "array_monthly_soiling": [1] * 12
    }
    plant = {"file_name": str(weather), **limits, **no_correction}
    before, after = (
        np.sum(_run("Hcpv", "HighXConcentratingPVNone", plant | overrides)["hourly_poa"])
        for overrides in ({}, inputs["Hcpv"])
    )
    return 100 * (after / before - 1)


def figures() -> Iterator[Figure]:
    warnings.simplefilter("ignore", atmocorr.DataWarning)
    years = sorted((reference_data() / "weather").glob("nsrdb_*.csv"))
    tmy3 = Path(pvlib.__path__[0], "data", "723170TYA.CSV")
    for weather in (*years, tmy3, reference_data() / "weather" / "iwec_amsterdam.epw"):
        forms = ["sapm", "pvspec", *(["first-solar"] if weather in years else [])]
        for name, stated_gain, sam_gain in _cases(weather, forms):
            met = abs(sam_gain - stated_gain) <= _TOLERANCE
            label = f"Annual gain in %, {weather.stem}, {name}"
            yield Figure(
                label, f"{stated_gain:+.2f}", f"SAM {sam_gain:+.2f}", f"within {_TOLERANCE}", met
            )
    for weather in (*years, reference_data() / "measured/weather/nsrdb_psm4_2023.csv"):
        stated_gain, in_sam = versus_in_sam(weather)
        for name, sam_gain in in_sam.items():
            label = f"CdTe relative to bifacial TOPCon in %, {weather.stem}, {name}"
            met = abs(sam_gain - stated_gain) <= 0.2
            yield Figure(label, f"{stated_gain:+.2f}", f"SAM {sam_gain:+.2f}", "within 0.2", met)


def _cases(weather: Path, forms: list[str]) -> Iterator[tuple[str, float, float]]:
    def exported(device: str, **options: Any) -> tuple[dict[str, Any], float, float]:
        with tempfile.TemporaryDirectory() as folder:
            series = Path(folder, "series.csv")
            result = atmocorr.export(weather, device, format="sam", series=series, **options)
        annual = (document := result.to_dict())["annual"]
        return document, annual["gain_percent"], 100 * (annual["form_sf"] - 1)

    for form in forms:
        document, simulated, fitted = exported("cdte", plane=TRACKER, form=form)
        yield f"cdte, {form}", fitted, flat_plate_gain(weather, document["inputs"]["Pvsamv1"])
    for key in ("monthly_inputs", "series_inputs"):
        yield f"cdte, {key}", simulated, flat_plate_gain(weather, document[key]["Pvsamv1"])
    document, simulated, fitted = exported("cdte", plane=TRACKER, bifaciality=0.8)
    for key, stated_gain in (("inputs", fitted), ("monthly_inputs", simulated)):
        group = document[key]["Pvsamv1"]
        yield f"bifacial cdte, {key}", stated_gain, flat_plate_gain(weather, group, rear=0.8)
    document, simulated, _ = exported("perovskite-si", plane=TRACKER, basis="power")
    for key, group in (("monthly_inputs", "Pvsamv1 on power"), ("series_inputs", "Pvsamv1")):
        yield f"tandem's power, {key}", simulated, flat_plate_gain(weather, document[key][group])
    document, simulated, fitted = exported("gainp-gainas-ge")
    for key, stated_gain in (("inputs", fitted), ("monthly_inputs", simulated)):
        yield (
            f"concentrator, {key}",
            stated_gain,
            concentrator_gain(weather, document[key], NO_LIMITS),
        )
