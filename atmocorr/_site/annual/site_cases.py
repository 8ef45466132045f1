"""A site's simulated steps as reference cases, alone or pooled with those of other sites."""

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
from atmocorr._site.geometry.bifacial import check_module
from atmocorr._site.geometry.installation import Installation
from atmocorr._site.weather.resource import Resource

# A pool keeps about this many steps, so that memory and time do not grow with the sites.
_POOL_STEPS, _LEAST_STEPS = 400_000, 2_000
_NAMES_SHOWN = 10


@dataclass(frozen=True, eq=False)
class SiteCases:
    """One site's cases, with all that was told while they were made."""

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
    """Return a site's cases, thinned if it is one ``among`` many."""
    with collect_warnings() as found:
        site = assess(resource, installation)
        replay_warnings(site.diagnostics)
        check_module(device, installation.mounting.rows)
        if site.timeline.sky == "measured" and not engine.clouds:
            cause = "simulates clear skies: the weather gives the weights alone"
            warn("unused", "", f"{engine.name} {cause}")
        cases = site.cases(device, engine)
        if among > 1 and len(cases) > (most := max(_POOL_STEPS // among, _LEAST_STEPS)):
            warn("assumed", "", f"{most:,} random steps stand for its {len(cases):,}")
            cases = cases.take(np.random.default_rng(0).permutation(len(cases)) < most)
    return [SiteCases(site.facts, cases, site.timeline.has_year, tuple(found))]


def pooled(sites: Sequence[SiteCases]) -> ReferenceCases:
    """Return several sites' cases as one, in which every site weighs the same."""
    names = _distinct([site.facts.site.name for site in sites])
    parts = []
    for name, site in zip(names, sites, strict=True):
        replay_warnings(replace(each, source=each.source or name) for each in site.diagnostics)
        if (rows := site.facts.rows).dropped:
            warn("dropped", name, f"of {rows.read:,} rows, dropped {rows.reasons()}")
        assert site.cases.weight is not None
        parts.append(replace(site.cases, weight=site.cases.weight / site.cases.weight.sum()))
    skies = " and ".join(sorted({site.facts.skies for site in sites}))
    listed = ", ".join(names[:_NAMES_SHOWN]) + (" and more" if len(names) > _NAMES_SHOWN else "")
    errors = [part.reference_rmse for part in parts if part.reference_rmse is not None]
    return replace(
        _joined(parts),
        conditions=pd.concat([part.conditions for part in parts]),
        reference=replace(_joined([part.reference for part in parts]), outside={}),
        site=pd.Categorical.from_codes(np.repeat(range(len(parts)), list(map(len, parts))), names),
        reference_rmse=max(errors, default=None),
        cloudy=any(part.cloudy for part in parts),
        source={
            **parts[0].source,
            "data": f"{len(names)} sites ({listed}), {skies}, simulated",
        },
    )


def _joined(parts: Sequence[Any]) -> Any:
    """Return the first of some dataclasses, with the rows of all in each of its arrays."""
    own = {each.name: [getattr(part, each.name) for part in parts] for each in fields(parts[0])}
    rows = {name: np.concatenate(v) for name, v in own.items() if isinstance(v[0], np.ndarray)}
    return replace(parts[0], **rows)


def _distinct(names: Sequence[str]) -> list[str]:
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        text = "is given more than once, and is taken for several sites, which flatters a fit there"
        warn("doubtful", ", ".join(repeated), text)
    return [f"{name} ({i + 1})" if name in repeated else name for i, name in enumerate(names)]
