"""How a kernel runs, the cache, and calling a model. Only this package imports Numba."""
