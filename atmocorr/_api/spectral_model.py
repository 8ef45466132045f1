"""A spectral model for pvlib's ModelChain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd
from pvlib.modelchain import ModelChain

from atmocorr._api.options import SiteOptions, reading_options, resolve_module, row_geometry
from atmocorr._api.resolve import resolve_model
from atmocorr._conditions.planes import Plane
from atmocorr._devices.device import Device
from atmocorr._errors import InputError, replay_warnings
from atmocorr._files import PathLike
from atmocorr._io.ground import read_grounds
from atmocorr._io.inputs import Inputs
from atmocorr._io.options import check_options
from atmocorr._io.sites import read_resource
from atmocorr._models.protocol import Model
from atmocorr._site.model_chain import array_modifier, array_rows, chain_site, check_chain
from atmocorr._site.weather.resource import Resource
from atmocorr._spectra.grounds import Grounds


def spectral_model(
    source: Inputs,
    device: Device | PathLike | Sequence[Device | PathLike],
    *,
    model: Model | PathLike | None = None,
    **options: Unpack[SiteOptions],
) -> Callable[[ModelChain], ModelChain]:
    """Return a ``spectral_model`` for `pvlib.modelchain.ModelChain`.

    The chain's own sun, mounts and irradiance give each array's plane and clouds. The ground's
    albedo is the chain's unless that is pvlib's default, 0.25, or a weather file's 0; then it is as
    in `predict`.

    Parameters
    ----------
    source : path, DataFrame, a list of them, or (data, site)
        The aerosol and water, as for `predict`. It is needed even if the chain's weather has both,
        since ModelChain drops the columns that it does not know.
    device : str, path or Device, or a list with one for each array
    model : str, path or model, optional
        Default: the built-in engine.
    **options
        The module's and the ground's, as in `predict`, and how to read ``source``, as in
        `read_aeronet`. A DataFrame is taken to be at the chain's location. Bifacial rows take a
        tracker's ``gcr`` and any ``module_height`` from the array's mount.

    Returns
    -------
    callable
        It sets ``results.spectral_modifier``: a Series, or a tuple of them for several arrays. The
        modifier is 1 while the sun is down, and never NaN, which would become zero power.

    Examples
    --------
    >>> chain = ModelChain(system, location, spectral_model=spectral_model("site.lev20", "cdte"))
    """
    given: Sequence[Any] = device if isinstance(device, list | tuple) else [device]
    cells = [resolve_module(each, Plane.TILTED, options)[0] for each in given]
    for cell in cells:
        if cell.plane == Plane.DIRECT:
            raise InputError(
                f"{cell.name} is a concentrator, which takes the beam alone, and ModelChain models "
                "flat plates; use spectral_factor with plane='direct'"
            )
    grounds = read_grounds(options)
    models = [resolve_model(model, cell, Plane.TILTED, grounds=grounds) for cell in cells]
    for chosen, cell in zip(models, cells, strict=True):
        chosen.check(cell, Plane.TILTED)
    reading = reading_options(options)
    check_options(reading)
    if isinstance(source, pd.DataFrame) and options.get("latitude") is None:
        return _ChainModel(source, options, cells, models, grounds)
    return _ChainModel(read_resource(source, None, reading), options, cells, models, grounds)


@dataclass(frozen=True, eq=False)
class _ChainModel:
    source: Resource | pd.DataFrame  # A DataFrame is read once the chain's location is known.
    options: SiteOptions
    devices: list[Device]
    models: list[Model]
    grounds: Grounds

    def __call__(self, chain: ModelChain) -> ModelChain:
        count, resource = len(chain.system.arrays), self.source
        if len(self.devices) not in (1, count):
            raise InputError(f"{len(self.devices)} devices were given for {count} arrays")
        if isinstance(resource, pd.DataFrame):
            site = chain_site(chain)
            place = {"latitude": site.latitude, "longitude": site.longitude}
            described = resource, {**place, "elevation": site.elevation}
            resource = read_resource(described, None, reading_options(self.options))
        replay_warnings(resource.diagnostics)
        check_chain(chain)
        modifiers = tuple(self._modifier(chain, index, resource) for index in range(count))
        # pvlib gives one array a tuple too, if the weather came as one.
        as_tuple = isinstance(chain.results.total_irrad, tuple)
        chain.results.spectral_modifier = modifiers if as_tuple else modifiers[0]
        return chain

    def _modifier(self, chain: ModelChain, index: int, resource: Resource) -> pd.Series:
        own = index if len(self.devices) > 1 else 0
        device, from_file = self.devices[own], self.options.get("bifaciality") is None
        mount = chain.system.arrays[index].mount
        rows = array_rows(mount, device, row_geometry(self.options), from_file)
        model, warmth = self.models[own], self.options.get("cell_temperature")
        return array_modifier(chain, index, resource, device, model, rows, self.grounds, warmth)
