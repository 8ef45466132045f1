"""Describe the ground that was assumed at a site, and estimate the uncertainty that it causes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import GROUND, SURROUNDINGS, Array, column
from atmocorr._engines import load_engine
from atmocorr._errors import warn
from atmocorr._models.simulated import SimulatedModel, uses_default_engine
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis
from atmocorr._spectra.grounds import (
    Ground,
    assign_grounds,
    auto_shares,
    given_albedo,
    ground_by_name,
    ground_codes,
)

# Each ground type that is possible where `auto` assumes the listed types.
_ALTERNATIVE_GROUNDS = {
    "grass": ("land",),
    "dry-grass": ("land",),
    "soil": ("land",),
    "sand": ("land", "soil"),
}


def describe_ground(timeline: Timeline) -> str:
    """Describe the ground. If the albedo selected the types, give their shares of the energy."""
    if timeline.plane.beam_only:
        return "not relevant to a concentrator"

    def describe(ground: Ground) -> str:
        if ground != ground_by_name("auto"):
            return ground.name
        type_shares = auto_shares(column(timeline.conditions, "albedo"))
        shares = {
            name: np.average(part, weights=timeline.weight) for name, part in type_shares.items()
        }
        significant = {name: share for name, share in shares.items() if share >= 0.005}
        if len(significant) == 1:
            return f"assumed to be {next(iter(significant))}"
        listed = ", ".join(f"{name} for {share:.0%}" for name, share in significant.items())
        return f"inferred from the albedo ({listed} of the energy)"

    grounds = timeline.installation.grounds
    under_array = describe(grounds.ground or ground_by_name("auto"))
    if grounds.surroundings:
        return f"{under_array} (surroundings: {describe(grounds.surroundings)})"
    return under_array


def check_albedo(timeline: Timeline) -> None:
    """Warn if the ground that the user chose disagrees with the albedo in the site's file."""
    grounds, albedo = timeline.installation.grounds, given_albedo(timeline.conditions)
    if timeline.plane.beam_only or np.isnan(albedo).all():
        return
    for ground in filter(None, (grounds.ground, grounds.surroundings)):
        if ground.spectrum:
            warn(
                "column-unused",
                "",
                f"the file's albedo was not applied to the ground {ground.name}, because that "
                "ground has its own reflectance spectrum",
            )
        elif ground.name not in ("auto", "grey"):
            snow = ground.name == "snow"
            if (share := timeline.share(albedo < 0.4 if snow else albedo >= 0.5)) >= 0.02:
                warn(
                    "suspect-albedo",
                    "",
                    f"the file's albedo indicates {'bare ground' if snow else 'snow'} for "
                    f"{share:.0%} of the energy, but the spectrum of {ground.name} was scaled to "
                    "that albedo. Give `ground='auto'` to switch between snow and bare ground",
                )


def ground_uncertainty(sensitivity: SensitivityAnalysis) -> Array | None:
    """Return the largest change in each device's SF if the ground differs from what `auto` assumes.

    Return None if the user specified the ground. Few models take the ground as an input, so the
    built-in engine calculates the change for every model.
    """
    timeline = sensitivity.timeline
    conditions = timeline.installation.grounds.apply_to_site(timeline.conditions, timeline.plane)
    auto = ground_by_name("auto").code
    auto_columns = [
        key for key in (GROUND, SURROUNDINGS) if (ground_codes(conditions, key) == auto).any()
    ]
    if timeline.plane.beam_only or not auto_columns:
        return None
    if not uses_default_engine(sensitivity.model):
        model = SimulatedModel(load_engine())
        sensitivity = SensitivityAnalysis(
            replace(timeline, conditions=conditions), model, sensitivity.devices
        )
    type_shares = auto_shares(column(sensitivity.conditions, "albedo"))
    changes = [
        sensitivity.change(alternative)
        for alternative in _conditions_with_alternative_grounds(
            sensitivity.conditions, auto_columns, type_shares
        )
    ]
    spread = np.abs([np.zeros_like(sensitivity.baseline_sf), *changes]).max(axis=0)
    if SURROUNDINGS in auto_columns and (snowy := type_shares["snow"] >= 0.5).any():
        # Albedo data describe open ground. Forests, roads and roofs make snowy surroundings darker.
        half_snow = (ground_by_name("snow").reflectance + ground_by_name("land").reflectance) / 2
        patchy = assign_grounds(
            sensitivity.conditions, None, Ground("patchy snow", tuple(half_snow.tolist()))
        )
        patchy[SURROUNDINGS] = patchy[SURROUNDINGS].where(snowy, auto)
        spread = np.hypot(spread, sensitivity.change(patchy))
    return spread


def _conditions_with_alternative_grounds(
    conditions: pd.DataFrame, auto_columns: list[str], type_shares: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    for name, replaced_types in _ALTERNATIVE_GROUNDS.items():
        if (
            steps := np.sum([type_shares[ground_type] for ground_type in replaced_types], axis=0)
            >= 0.5
        ).any():
            codes = np.where(steps, ground_by_name(name).code, ground_by_name("auto").code)
            yield conditions.assign(**dict.fromkeys(auto_columns, codes))
