"""The summary of the built-in engine's validation that reports show.

The figures come from docs/validation.md. A test checks each one against that page.
"""

from dataclasses import dataclass

NOT_VALIDATED = (
    "The model has not been compared with outdoor measurements of a thin-film module, of the rear "
    "of a bifacial module, or of a whole year's energy. Its annual gains have been compared only "
    "with published values and with other models."
)


@dataclass(frozen=True)
class Check:
    """One comparison of the engine with independent data."""

    section: str  # The heading in docs/validation.md under which the figures stand.
    reference: str
    result: str


CHECKS = (
    Check(
        "Against measurements",
        "Measured: 941 currents of a silicon module in Eugene, Oregon, on 12 mostly clear days",
        "The standard deviation of the error is 0.71 %. It is 0.80 % with First Solar's model, and "
        "1.41 % with no correction. The mean error of +2.0 % is within a pyranometer's "
        "calibration.",
    ),
    Check(
        "Against measurements",
        "Measured: quantum sensors under cloud. They are more sensitive to clouds than any module",
        "The median error is -1.6 to +0.8 % at three sites with vegetation, and the error is "
        "-3.3 % on one day in a desert. The model failed on one overcast day over snow: +32 %.",
    ),
    Check(
        "Against measurements",
        "Measured: component cells of a triple junction under the direct beam in Madrid",
        "The median absolute error is 0.4 to 1.2 percentage points. It is 0.6 to 2.1 with no "
        "correction.",
    ),
    Check(
        "Against libRadtran",
        "Simulated: libRadtran, for five ideal cells on a tilted plane. The engine was fitted to "
        "other cases from the same program",
        "The RMS error is 0.06 to 0.17 % under clear skies, and 0.56 to 1.5 % under cloud.",
    ),
    Check(
        "Published annual gains",
        "Published: simulated annual gains at five sites (Rodrigo et al. 2017)",
        "CdTe gains -4.1 to +3.2 %, against the published -4.5 to +2.4 %. Silicon gains -1.8 to "
        "-0.1 %, against -1.3 to -0.5 %. In desert dust, a concentrator's gain was -15.4 %, "
        "against -6.6 %.",
    ),
)
