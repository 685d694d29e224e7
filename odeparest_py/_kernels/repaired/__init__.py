"""MULTISTEP as `fit` uses it: the same formulas, without the bugs and without a minimum step.

dy/dp takes the same step as the states and shares in the error test, and each value's error is
measured against its own size. `integration` has the loop, `corrector` one step, and `control`
the choice of method, order and step; all share the `work` and its `polynomials`.
"""
