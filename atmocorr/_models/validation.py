"""The summary of the built-in engine's validation that reports show.

The figures come from docs/validation.md. A test checks each one against that page.
"""

from dataclasses import dataclass

LIMITS = (
    "The evidence for annual gains is weak. For CdTe and amorphous silicon, the model's gains are "
    "higher than those from measured spectra at every site that was compared. It has not been "
    "compared with measured cloudy spectra, a perovskite module or a module's annual energy."
)
# The technologies that `LIMITS` names, by the value of a device's ``technology``.
OVERESTIMATED = {"cdte": "CdTe", "a-si": "amorphous silicon"}


@dataclass(frozen=True)
class Check:
    """One comparison of the engine with independent data."""

    section: str  # The heading in docs/validation.md under which the figures stand.
    reference: str
    result: str


CHECKS = (
    Check(
        "Annual gains from measured spectra",
        "Published annual gains from measured spectra: eleven values at four sites. Some are only "
        "bounds, and the years, planes and modules differ",
        "The mean error is +1.2 percentage points, and the RMS error is 2.0. First Solar's model "
        "is closer, with -0.3 and 1.3. Five of the eleven values are outside the 95 % interval. "
        "At Freiburg, the best documented site, CdTe gains +3.2 % against the measured +2.4 %, "
        "and silicon +1.7 % against +1.4 %. At two sites in Brazil, CdTe gains +4.1 and +6.6 %, "
        "against at most about +2 %.",
    ),
    Check(
        "Modules and component cells",
        "941 measured currents of a silicon module in Eugene, on 12 mostly clear days",
        "The standard deviation of the error is 0.70 %. It is 0.80 % with First Solar's model, and "
        "1.41 % with no correction. The mean error of +2.1 % is within a pyranometer's "
        "calibration.",
    ),
    Check(
        "Modules and component cells",
        "The measured change in modules' current from air mass 1.5 to 3",
        "The model gives -1.2 % for CdTe against the measured 0.0 %, and +1.6 % for silicon "
        "against +2.7 %.",
    ),
    Check(
        "Modules and component cells",
        "Component cells of a triple junction under the direct beam in Madrid",
        "The median absolute error is 0.4 to 1.3 percentage points. It is 0.6 to 2.1 with no "
        "correction.",
    ),
    Check(
        "The colour of cloud",
        "Quantum sensors under cloud at five sites. They are more sensitive than any module",
        "The error is -3.1 to +4.9 %.",
    ),
    Check(
        "Reflected light",
        "A year of silicon's gain in light from the ground, as on a rear face, in Golden",
        "The model gives +7.7 % against the measured +6.1 %. The default ground has no seasons, so "
        "it is 11 percentage points too high in spring and 5 too low in summer.",
    ),
    Check(
        "Against libRadtran",
        "Simulations by libRadtran, for five ideal cells on a tilted plane. The engine was fitted "
        "to other cases from the same program",
        "The RMS error is 0.06 to 0.17 % under clear skies, and 0.56 to 1.5 % under cloud.",
    ),
)
