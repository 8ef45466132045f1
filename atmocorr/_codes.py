"""The stable codes of errors and warnings. docs/messages.md gives the meaning of each.

Programs match on these codes, so a released code is never renamed or removed.
"""

from typing import Literal

ErrorCode = Literal[
    "invalid-input",
    # Options
    "unknown-name",
    "invalid-option",
    "missing-option",
    "conflicting-options",
    "option-not-applicable",
    # Files
    "file-not-found",
    "unreadable-file",
    "empty-file",
    "damaged-file",
    "wrong-file-type",
    "limit-exceeded",
    "newer-format",
    "invalid-document",
    "cannot-write",
    # Tables
    "missing-column",
    "ambiguous-column",
    "invalid-value",
    "wrong-unit",
    "missing-time",
    "missing-timezone",
    "ambiguous-date",
    "invalid-time",
    "missing-position",
    # A site's data
    "several-sites",
    "inconsistent-inputs",
    "clock-error",
    "implausible-irradiance",
    "missing-aerosol",
    "missing-water",
    "no-usable-data",
    "too-little-data",
    # Devices, spectra and models
    "invalid-device",
    "ambiguous-device",
    "invalid-spectra",
    "model-not-applicable",
    "result-not-available",
    "export-not-possible",
    # Other programs and services
    "engine-unavailable",
    "engine-failed",
    "download-failed",
    "cluster-unavailable",
]

WarningCode = Literal[
    # Something was left out.
    "rows-dropped",
    "values-dropped",
    "file-truncated",
    "sensor-outage",
    "site-dropped",
    "site-failed",
    "model-skipped",
    "no-annual-result",
    "text-altered",
    # Something unknown was assumed or estimated.
    "unit-assumed",
    "time-assumed",
    "position-assumed",
    "elevation-assumed",
    "aerosol-estimated",
    "water-estimated",
    "atmosphere-assumed",
    "irradiance-estimated",
    "clear-sky-assumed",
    "months-filled",
    "values-filled",
    "data-resampled",
    "cell-temperature-assumed",
    "ground-assumed",
    "plane-assumed",
    "device-assumed",
    "calibration-assumed",
    "bifacial-assumption",
    "model-assumption",
    "spectra-extended",
    "simulated-data",
    # A model ran outside its range.
    "outside-model-range",
    # An input had no effect.
    "column-unused",
    "option-unused",
    "file-unused",
    "clouds-ignored",
    "ground-ignored",
    "rear-face-ignored",
    "cannot-resume",
    # An input or a result may be wrong.
    "suspect-time",
    "suspect-position",
    "suspect-unit",
    "suspect-irradiance",
    "suspect-atmosphere",
    "suspect-albedo",
    "suspect-orientation",
    "suspect-spectra",
    "suspect-measurements",
    "distant-station",
    "sparse-data",
    "unmeasured-aerosol",
    "weak-fit",
    "current-not-power",
    "yield-program-limit",
    "engine-message",
]
