import math
from decimal import Context, Decimal

import numpy as np
import pytest

from legacyfit._rounded import exp, power

EXACT = Context(prec=40)


@pytest.mark.parametrize("size", [1e-3, 3, 700])
def test_exp_is_correctly_rounded(size):
    points = np.random.default_rng(1).uniform(-size, size, 3000).tolist()
    assert [x for x in points if exp(x) != float(EXACT.exp(Decimal(x)))] == []


def test_power_is_correctly_rounded():
    exponents = np.random.default_rng(2).uniform(-30, 30, 300).tolist()
    pairs = [(base, exponent) for base in (0.3, 1.0, 7.1e6) for exponent in exponents]
    assert [pair for pair in pairs if power(*pair) != float(EXACT.power(*map(Decimal, pair)))] == []


def test_the_ends_of_the_range():
    assert [exp(x) for x in (0, 710, 1e300, -745, -math.inf)] == [1, math.inf, math.inf, 5e-324, 0]
    assert [power(2.0, x) for x in (1e308, -1e308, 10)] == [math.inf, 0, 1024]
    assert math.isnan(exp(math.nan))
