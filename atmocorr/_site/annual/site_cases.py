"""A site's simulated time steps as reference cases, for one site or for several sites pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from atmocorr._devices.device import Device
from atmocorr._engines.protocol import Engine
from atmocorr._errors import Diagnostic, collect_warnings, replay_warnings, warn
from atmocorr._models.reference_cases import ReferenceCases
from atmocorr._site.annual.assessment import assess
from atmocorr._site.annual.result import SiteFacts
from atmocorr._site.geometry.bifacial import check_bifacial_module
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.weather.resource import Resource

# Pooled cases are limited to about this many time steps, so that memory and run time do not grow
# with the number of sites.
_MAX_POOLED_STEPS, _MIN_STEPS_PER_SITE = 400_000, 2_000
_MAX_SITE_NAMES = 10


@dataclass(frozen=True, eq=False)
class SiteCases:
    """One site's reference cases, with the warnings that were given while they were simulated."""

    facts: SiteFacts
    cases: ReferenceCases
    has_year: bool
    diagnostics: tuple[Diagnostic, ...]


def site_cases(
    resource: Resource,
    *,
    installation: Installation,
    device: Device,
    engine: Engine,
    among: int = 1,
) -> list[SiteCases]:
    """Return a site's reference cases.

    ``among`` is the number of sites that will be pooled. If the pool would be too large, a random
    sample of the time steps is returned.
    """
    with collect_warnings() as diagnostics:
        site = assess(resource, installation)
        replay_warnings(site.diagnostics)
        check_bifacial_module(device, installation.mounting.rows)
        if site.timeline.sky == "measured" and not engine.clouds:
            warn(
                "clouds-ignored",
                "",
                f"the engine {engine.name} simulates only clear skies. The weather data are used "
                "only to weight the time steps by energy",
            )
        cases = site.cases(device, engine)
        if among > 1 and len(cases) > (
            max_steps := max(_MAX_POOLED_STEPS // among, _MIN_STEPS_PER_SITE)
        ):
            warn(
                "data-resampled",
                "",
                f"a random sample of {max_steps:,} of the site's {len(cases):,} time steps was "
                "used",
            )
            cases = cases.take(np.random.default_rng(0).permutation(len(cases)) < max_steps)
    return [SiteCases(site.facts, cases, site.timeline.has_year, tuple(diagnostics))]


def pool_site_cases(sites: Sequence[SiteCases]) -> ReferenceCases:
    """Combine the reference cases of several sites. Every site gets the same total weight."""
    names = _unique_site_names([site.facts.site.name for site in sites])
    parts = []
    for name, site in zip(names, sites, strict=True):
        replay_warnings(
            replace(diagnostic, source=diagnostic.source or name) for diagnostic in site.diagnostics
        )
        if (rows := site.facts.rows).dropped:
            warn(
                "rows-dropped",
                name,
                f"some of the {rows.read:,} rows were dropped: {rows.reasons()}",
            )
        assert site.cases.weight is not None
        parts.append(replace(site.cases, weight=site.cases.weight / site.cases.weight.sum()))
    skies = " and ".join(sorted({site.facts.skies for site in sites}))
    name_list = ", ".join(names[:_MAX_SITE_NAMES]) + (
        " and more" if len(names) > _MAX_SITE_NAMES else ""
    )
    errors = [part.reference_rmse for part in parts if part.reference_rmse is not None]
    return replace(
        _concatenate_arrays(parts),
        conditions=pd.concat([part.conditions for part in parts]),
        reference=replace(_concatenate_arrays([part.reference for part in parts]), outside={}),
        site=pd.Categorical.from_codes(np.repeat(range(len(parts)), list(map(len, parts))), names),
        reference_rmse=max(errors, default=None),
        cloudy=any(part.cloudy for part in parts),
        source={
            **parts[0].source,
            "data": f"{len(names)} sites ({name_list}), {skies}, simulated",
        },
    )


def _concatenate_arrays(parts: Sequence[Any]) -> Any:
    """Return a copy of the first dataclass, with each array field concatenated over all of them."""
    values_by_field = {
        field.name: [getattr(part, field.name) for part in parts] for field in fields(parts[0])
    }
    rows = {
        name: np.concatenate(v)
        for name, v in values_by_field.items()
        if isinstance(v[0], np.ndarray)
    }
    return replace(parts[0], **rows)


def _unique_site_names(names: Sequence[str]) -> list[str]:
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        warn(
            "weak-fit",
            ", ".join(repeated),
            "the site was given more than once, and each copy counts as a separate site. The fit "
            "will look more accurate at this site than it is",
        )
    return [f"{name} ({i + 1})" if name in repeated else name for i, name in enumerate(names)]
