"""Describe the ground that was assumed at a site, and estimate the uncertainty that it causes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from atmocorr._conditions.columns import GROUND, SURROUNDINGS, Array, Mask, column
from atmocorr._errors import warn
from atmocorr._models.short_ground import continued_grounds, warn_of_short_ground
from atmocorr._site.timeline import Timeline
from atmocorr._site.uncertainty.periods import YEAR
from atmocorr._site.uncertainty.sensitivity import SensitivityAnalysis, with_default_engine
from atmocorr._spectra.grounds import (
    LAND_COVER,
    Ground,
    LandCover,
    auto_shares,
    broadband_albedo,
    cover_reflectance,
    distinct_grounds,
    given_albedo,
    ground_by_name,
    ground_codes,
    replace_ground,
)
from atmocorr._spectra.land_cover import cover_shares

# Each ground type that is possible where `auto` assumes the listed types.
_ALTERNATIVE_GROUNDS = {
    "grass": ("land",),
    "dry-grass": ("land",),
    "soil": ("land",),
    "sand": ("land", "soil"),
}
# The map has no details below 5 km, so this share of its land may be another type.
_UNCERTAIN_SHARE = 0.5
# Fields and grassland may be green or bare all year, and the map does not say which.
_UNCERTAIN_SHARE_BY_COVER = {"cropland": 1.0, "grassland": 1.0, "water": 0.0, "ice": 0.0}
# The published albedos of snowy open land differ by this much: 0.57 and 0.70.
_SNOW_ALBEDO_ERROR = 0.13
_MIN_SHARE_SHOWN = 0.005


def describe_ground(timeline: Timeline) -> dict[str, str]:
    """Return one line about the ``ground`` under the array, and one about its ``surroundings``."""
    columns = {"ground": GROUND, "surroundings": SURROUNDINGS}
    if timeline.plane.beam_only:
        return dict.fromkeys(columns, "not relevant to a concentrator")
    return {name: _describe(timeline, key) for name, key in columns.items()}


def _describe(timeline: Timeline, code_column: str) -> str:
    codes, shares = ground_codes(timeline.conditions, code_column), dict[str, float]()
    for ground in distinct_grounds(timeline.conditions, code_column):
        text = ground.name
        if isinstance(ground, LandCover):
            text = _describe_land_cover(ground, timeline)
        elif ground == ground_by_name("auto"):
            text = _describe_auto(timeline, codes == ground.code)
        shares[text] = shares.get(text, 0.0) + timeline.share(codes == ground.code)
    return next(iter(shares)) if len(shares) == 1 else _list_energy_shares(shares)


def _describe_auto(timeline: Timeline, steps: Mask) -> str:
    type_shares = auto_shares(column(timeline.conditions, "albedo"))
    weight = timeline.weight * steps / timeline.weight.sum()
    shares = {name: float(part @ weight) for name, part in type_shares.items()}
    significant = {name: share for name, share in shares.items() if share >= _MIN_SHARE_SHOWN}
    if len(significant) <= 1:
        return f"assumed to be {max(shares, key=lambda name: shares[name])}"
    return f"inferred from the albedo ({_list_energy_shares(significant)})"


def _list_energy_shares(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} for {share:.0%}" for name, share in shares.items()) + " of the energy"


def _describe_land_cover(ground: LandCover, timeline: Timeline) -> str:
    covers = ", ".join(
        f"{share:.0%} {name}" for name, share in cover_shares(ground.cell).items() if share >= 0.05
    )
    text = f"{covers} (MODIS land cover)"
    snowy = _snowy_land_cover(timeline.conditions)
    if (share := timeline.share(snowy)) < _MIN_SHARE_SHOWN:
        return text
    open_ground = np.average(
        column(timeline.conditions, "albedo")[snowy], None, timeline.weight[snowy]
    )
    albedo = broadband_albedo(ground.under_snow(np.array([open_ground])))[0]
    return (
        f"{text}, under snow for {share:.0%} of the energy with a regional albedo of {albedo:.2f}"
    )


def _snowy_land_cover(conditions: pd.DataFrame) -> Mask:
    codes = [ground.code for ground in _land_covers(conditions) if not ground.snow_free]
    snowy = auto_shares(column(conditions, "albedo"))["snow"] >= 0.5
    return snowy & np.isin(ground_codes(conditions, SURROUNDINGS), codes)


def _land_covers(conditions: pd.DataFrame) -> list[LandCover]:
    return [g for g in distinct_grounds(conditions, SURROUNDINGS) if isinstance(g, LandCover)]


def check_albedo(timeline: Timeline) -> None:
    """Warn if a ground that the user chose disagrees with the site's albedo."""
    conditions, albedo = timeline.conditions, given_albedo(timeline.conditions)
    if timeline.plane.beam_only or np.isnan(albedo).all():
        return
    steps_by_ground: dict[Ground, Mask] = {}
    for key in (GROUND, SURROUNDINGS):
        for ground in distinct_grounds(conditions, key):
            steps = ground_codes(conditions, key) == ground.code
            steps_by_ground[ground] = steps | steps_by_ground.get(ground, False)
    for ground, steps in steps_by_ground.items():
        if ground.spectrum:
            warn(
                "column-unused",
                "",
                f"the site's albedo was not applied to the ground {ground.name}, because that "
                "ground has its own reflectance spectrum",
            )
        elif ground.name not in ("auto", "grey", LAND_COVER.name):
            snow = ground.name == "snow"
            if (share := timeline.share(steps & (albedo < 0.4 if snow else albedo >= 0.5))) >= 0.02:
                warn(
                    "suspect-albedo",
                    "",
                    f"the site's albedo indicates {'bare ground' if snow else 'snow'} for "
                    f"{share:.0%} of the energy, but the spectrum of {ground.name} was scaled to "
                    "that albedo. Give `ground='auto'` to switch between snow and bare ground",
                )


def ground_changes(sensitivity: SensitivityAnalysis) -> dict[tuple[str, str], Array]:
    """Return the change in each device's SF if the ground differs from what was assumed.

    The keys are (error, case). There are none if the user specified the ground. Few models take
    the ground as an input, so the built-in engine calculates the change for every model.
    """
    if sensitivity.timeline.plane.beam_only:
        return {}
    engine, capabilities = with_default_engine(sensitivity), sensitivity.model.capabilities
    conditions = engine.conditions
    cases = {("type", name): other for name, other in _other_ground_types(conditions)}
    cases |= {("snow", name): other for name, other in _other_snow_covers(conditions)}
    knows_land_cover = LAND_COVER.name in (capabilities.fixed_ground or "")
    if _land_covers(conditions) and not (capabilities.variable_ground or knows_land_cover):
        # This model gives the same result for every land cover.
        grounds = engine.timeline.installation.grounds
        cases["land cover", "ignored"] = grounds.apply_to_site(conditions, engine.timeline.plane)
    changes = {key: engine.change(other) for key, other in cases.items()}
    beyond_end = enumerate(sensitivity.shared(_short_spectrum_changes))
    return changes | {("short spectrum", str(number)): change for number, change in beyond_end}


def check_ground_range(sensitivity: SensitivityAnalysis, position: int) -> None:
    """Warn if a ground spectrum ends too early for one of the devices."""
    if changes := sensitivity.shared(_short_spectrum_changes):
        largest = max(abs(float(change[0, position, YEAR])) for change in changes)
        device = sensitivity.devices[position]
        warn_of_short_ground(sensitivity.conditions, device, largest)


def _short_spectrum_changes(sensitivity: SensitivityAnalysis) -> list[Array]:
    return [sensitivity.change(other) for other in continued_grounds(sensitivity.conditions)]


def _other_ground_types(conditions: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the conditions with each other type of snow-free ground that is possible."""
    type_shares = auto_shares(column(conditions, "albedo"))
    for name, replaced_types in _ALTERNATIVE_GROUNDS.items():
        other, changed = ground_by_name(name), conditions
        steps = np.sum([type_shares[replaced] for replaced in replaced_types], axis=0) >= 0.5
        for key in (SURROUNDINGS, GROUND):
            is_auto = ground_codes(conditions, key) == ground_by_name("auto").code
            changed = replace_ground(changed, key, steps & is_auto, other)
        for cover in _land_covers(conditions):
            parts = {
                kind: share * _UNCERTAIN_SHARE_BY_COVER.get(kind, _UNCERTAIN_SHARE)
                for kind, share in cover_shares(cover.cell).items()
            }
            mixture = cover.reflectance + sum(
                part * (other.reflectance - cover_reflectance(kind)) for kind, part in parts.items()
            )
            bare = (ground_codes(conditions, SURROUNDINGS) == cover.code) & (
                ~_snowy_land_cover(conditions)
            )
            changed = replace_ground(changed, SURROUNDINGS, bare, _from_reflectance(mixture))
        if changed is not conditions:
            yield name, changed


def _other_snow_covers(conditions: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the conditions with darker or brighter surroundings in the time steps with snow."""
    albedo = column(conditions, "albedo")
    is_auto = ground_codes(conditions, SURROUNDINGS) == ground_by_name("auto").code
    if (unbroken := is_auto & (auto_shares(albedo)["snow"] >= 0.5)).any():
        # Albedo data describe open ground. Forests, roads and roofs make snowy surroundings darker.
        half_snow = (ground_by_name("snow").reflectance + ground_by_name("land").reflectance) / 2
        yield (
            "patchy",
            replace_ground(conditions, SURROUNDINGS, unbroken, _from_reflectance(half_snow)),
        )
    if (snowy := _snowy_land_cover(conditions)).any():
        cover, open_ground = _land_covers(conditions)[0], albedo[snowy].mean(keepdims=True)
        others = {
            "darker": cover.under_snow(open_ground - _SNOW_ALBEDO_ERROR, -_SNOW_ALBEDO_ERROR),
            "brighter": cover.under_snow(open_ground, _SNOW_ALBEDO_ERROR, frozen=True),
        }
        for name, other in others.items():
            surroundings = _from_reflectance(other[:, 0])
            yield name, replace_ground(conditions, SURROUNDINGS, snowy, surroundings)


def _from_reflectance(reflectance: Array) -> Ground:
    # The spectrum is stored with the conditions as text, which is faster with fewer digits.
    return Ground("another ground", tuple(reflectance.round(5).tolist()))
