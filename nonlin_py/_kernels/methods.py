"""NMETH: the numbers of the three methods on the limits card."""

GAUSS, MARQUARDT, SPIRAL = 1, 2, 3
