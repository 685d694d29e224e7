"""The kernels of `fit`: ODRPACK95's trust region on the parameters, with its faults repaired.

The original moves the parameters and the deltas together, and eliminates the deltas from each
linear step. Here they are eliminated from the problem itself: at each trial every point is taken
to its foot on the curve (`feet`, with `slopes` for a function). What remains (`problem`) is least
squares in the parameters alone, so exact values and implicit models need no penalty, and a step
(`steps`) can be the true minimum within the bounds. `search` iterates, and `solve` is one attempt.
"""
