"""True and False are not read as the numbers 1 and 0."""

import numpy as np
import pytest

import atmocorr


@pytest.mark.parametrize("option", ["albedo", "aod", "alpha", "water"])
@pytest.mark.parametrize("value", [True, False, np.True_, [0.2] * 11 + [True]])
def test_a_boolean_is_not_a_value(option, value):
    with pytest.raises(atmocorr.InputError, match=f"{option}=` expects one value"):
        atmocorr.predict("sample", "cdte", **{option: value})
