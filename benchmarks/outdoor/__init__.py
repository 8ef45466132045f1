"""Compare the engine, spectrl2 and pvlib's models with measurements (docs/validation.md).

Nothing is fitted to these data. An error is 100 x (model / measurement - 1), in %.
"""

from collections.abc import Iterator

from atmocorr._errors import collect_warnings
from benchmarks.measuring import Figure, reference_data
from benchmarks.outdoor import annual, cloud_colour, currents, reflected_light, spectra

DATA_SETS = (
    annual.gains,
    annual.lima,
    cloud_colour.towers,
    cloud_colour.helsinki,
    cloud_colour.surfrad,
    currents.eugene,
    currents.mpert,
    currents.madrid,
    reflected_light.golden,
    spectra.golden,
    spectra.venice,
    spectra.roodeplaat,
    spectra.dallas,
)


def figures() -> Iterator[Figure]:
    for data_set in DATA_SETS:
        with collect_warnings():  # The manual lists the assumptions for each data set.
            results = list(data_set(reference_data()))
        yield from results
