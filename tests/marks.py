"""Marks for the cases of a parametrized test."""

import pytest


def slow_except(cases, *positions):
    """Mark every case as slow, except those at the given positions."""
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=() if position in positions else pytest.mark.slow,
        )
        for position, case in enumerate(cases)
    ]
