"""The 95 % interval of a gain, and the trials with changed inputs behind it."""
