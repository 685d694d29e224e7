import numpy as np
import pandas as pd
import pytest

from legacyfit import InputError
from legacyfit._checks import as_count, as_floats, as_number, as_vector


@pytest.mark.parametrize(
    "value",
    [
        [1, 2, 3],
        np.array([1, 2, 3], dtype=np.float32),
        np.array([1.0, 0, 2, 0, 3])[::2],
        np.array([1, 2, 3], dtype=">f8"),
        np.frombuffer(np.array([1.0, 2, 3]).tobytes()),
        pd.Series([1, 2, 3], index=[7, 5, 9]),
    ],
)
@pytest.mark.parametrize("copy", [True, False])
def test_any_array_of_numbers_becomes_the_one_type_that_kernels_take(value, copy):
    floats = as_floats("x", value, copy=copy)
    assert floats.tolist() == [1, 2, 3]
    assert floats.dtype == np.dtype(float) and floats.flags.carray


@pytest.mark.parametrize(
    ("check", "value", "cause"),
    [
        (as_vector, [], "x is empty"),
        (as_vector, [1, np.nan], r"x\[1\] is nan"),
        (as_vector, [[1, 2], [3, 4]], "x must be a vector"),
        (as_vector, [[1, 2], [3]], "x must be a regular array"),
        (as_vector, [1j], "x must hold real numbers"),
        (as_vector, ["1"], "x must hold real numbers"),
        (as_number, np.inf, "x must be finite"),
        (as_count, 1.5, "x must be a whole number"),
        (as_count, -1, "x must be at least 0"),
    ],
)
def test_a_refusal_names_the_argument_and_the_cause(check, value, cause):
    with pytest.raises(InputError, match=cause):
        check("x", value)
