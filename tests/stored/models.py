"""Functions that the recorded pickles name, so this module must keep its path."""

import numpy as np


def decay(x, p):
    return p[0] * np.exp(-p[1] * x)


def decay_by_beta(beta, x):
    return decay(x, beta)


def first_order(t, y, p):
    return -p[0] * y
