"""Expect an error or a warning by its stable code."""

import re
import warnings
from contextlib import contextmanager

import pytest

import atmocorr


@contextmanager
def raises(code, match=None):
    """Expect an `InputError`. ``match`` is for the facts it must give, such as a file and line."""
    with pytest.raises(atmocorr.InputError, match=match) as caught:
        yield caught
    assert caught.value.code == code, f"[{caught.value.code}] {caught.value}"


@contextmanager
def warns(code, match=None):
    """Expect a `DataWarning` that has both the code and, if given, the pattern."""
    with recorded_warnings() as issued:
        yield issued
    assert messages(issued, code, match), [f"[{each.code}] {each}" for each in issued]


@contextmanager
def recorded_warnings():
    """Yield a list that holds the block's `DataWarning` objects once the block has ended."""
    issued = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", atmocorr.DataWarning)
        yield issued
    issued += [each.message for each in caught if each.category is atmocorr.DataWarning]


def messages(issued, code, match=None):
    """Return the texts of the warnings that have this code and pattern."""
    texts = [str(each) for each in issued if each.code == code]
    return [text for text in texts if re.search(match or "", text)]


def warnings_of(prediction, code):
    """Return the texts of a prediction's warnings that have this code."""
    return [str(each) for each in prediction._result.diagnostics if each.code == code]
