"""A site's ground: what was taken for it, and what other plausible ones would do to the gain."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import GROUND, SURROUNDINGS, Array, column
from atmocorr._engines import load_engine
from atmocorr._errors import warn
from atmocorr._models.simulated import SimulatedModel, uses_default_engine
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.sensitivity import Trial
from atmocorr._spectra.grounds import (
    Ground,
    auto_shares,
    given_albedo,
    ground_codes,
    named,
    on_ground,
)

# What else the ground may be where `auto` takes it for land, or for soil.
_PLAUSIBLE = {
    "grass": ("land",),
    "dry-grass": ("land",),
    "soil": ("land",),
    "sand": ("land", "soil"),
}


def ground_in_words(timeline: Timeline) -> str:
    """Say which ground was taken, with the shares of the energy where the albedo chose it."""
    if timeline.plane.beam_only:
        return "not seen by a concentrator"

    def words(ground: Ground) -> str:
        if ground != named("auto"):
            return ground.name
        kinds = auto_shares(column(timeline.conditions, "albedo"))
        shares = {name: np.average(part, weights=timeline.weight) for name, part in kinds.items()}
        held = {name: share for name, share in shares.items() if share >= 0.005}
        if len(held) == 1:
            return f"taken for {next(iter(held))}"
        return "by the albedo, " + ", ".join(f"{n} for {share:.0%}" for n, share in held.items())

    grounds = timeline.installation.grounds
    near = words(grounds.ground or named("auto"))
    return f"{near}, amid {words(grounds.surroundings)}" if grounds.surroundings else near


def check_albedo(timeline: Timeline) -> None:
    """Point out a ground of the user's that the file's albedo is at odds with."""
    grounds, albedo = timeline.installation.grounds, given_albedo(timeline.conditions)
    if timeline.plane.beam_only or np.isnan(albedo).all():
        return
    for ground in filter(None, (grounds.ground, grounds.surroundings)):
        if ground.spectrum:
            warn("unused", "", f"the file's albedo is not applied to {ground.name}")
        elif ground.name not in ("auto", "grey"):
            snow = ground.name == "snow"
            if (share := timeline.share(albedo < 0.4 if snow else albedo >= 0.5)) >= 0.02:
                warn(
                    "doubtful",
                    "",
                    f"the file's albedo is that of {'bare ground' if snow else 'snow'} for "
                    f"{share:.0%} of the energy, and {ground.name} is scaled to it there too; "
                    "--ground auto follows the snow",
                )


def ground_spread(trial: Trial) -> Array | None:
    """Return how far each device's SF may lie from that over `auto`. None if the ground is named.

    Few models can follow a ground, so the built-in engine tries them for all.
    """
    timeline = trial.timeline
    conditions = timeline.installation.grounds.at_site(timeline.conditions, timeline.plane)
    auto = named("auto").code
    unknown = [
        key for key in (GROUND, SURROUNDINGS) if (ground_codes(conditions, key) == auto).any()
    ]
    if timeline.plane.beam_only or not unknown:
        return None
    if not uses_default_engine(trial.model):
        model = SimulatedModel(load_engine())
        trial = Trial(replace(timeline, conditions=conditions), model, trial.devices)
    kinds = auto_shares(column(trial.conditions, "albedo"))
    others = [trial.change(each) for each in _other_lands(trial.conditions, unknown, kinds)]
    spread = np.abs([np.zeros_like(trial.actual), *others]).max(axis=0)
    if SURROUNDINGS in unknown and (snowy := kinds["snow"] >= 0.5).any():
        # An albedo is that of open ground. Woods, roads and roofs darken the land around it.
        half = (named("snow").reflectance + named("land").reflectance) / 2
        patchy = on_ground(trial.conditions, None, Ground("patchy snow", tuple(half.tolist())))
        patchy[SURROUNDINGS] = patchy[SURROUNDINGS].where(snowy, auto)
        spread = np.hypot(spread, trial.change(patchy))
    return spread


def _other_lands(
    conditions: pd.DataFrame, unknown: list[str], kinds: dict[str, Array]
) -> Iterator[pd.DataFrame]:
    for name, in_place_of in _PLAUSIBLE.items():
        if (steps := np.sum([kinds[kind] for kind in in_place_of], axis=0) >= 0.5).any():
            codes = np.where(steps, named(name).code, named("auto").code)
            yield conditions.assign(**dict.fromkeys(unknown, codes))
