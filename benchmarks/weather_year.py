"""Compare the engine's annual gains with pvlib's published models, for a real weather year."""

import warnings
from collections.abc import Iterator

import atmocorr
from benchmarks.measuring import Figure, reference_data

COMMON_MODELS = ("builtin", "pvlib-first-solar", "pvlib-caballero", "pvlib-sapm", "pvlib-pvspec")
MODELS = {
    "mono-si": (*COMMON_MODELS, "pvlib-jrc:multisi"),  # JRC has no other silicon type.
    "cdte": (*COMMON_MODELS, "pvlib-jrc"),
}


def figures() -> Iterator[Figure]:
    path = reference_data() / "measured/weather/nsrdb_psm4_2023.csv"
    for device, models in MODELS.items():
        for model in models:
            with warnings.catch_warnings(action="ignore", category=atmocorr.DataWarning):
                result = atmocorr.predict(path, device, model=model).to_dict()
            causes = ", ".join(f"{n} {part:+.2f}" for n, part in result["causes_percent"].items())
            gain = f"{result['annual']['gain_percent']:+.2f} ({causes})"
            cells = (gain, "") if model == "builtin" else ("", gain)
            yield Figure(f"NSRDB 2023, {device}, latitude tilt, {model}: annual gain, %", *cells)
