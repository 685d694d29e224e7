"""The least-squares engine of every `fit`: `estimates.estimate` takes a `problem.Problem`.

| Job | Modules |
|---|---|
| Describe the problem | `problem`, `parameters`, `groups`, `constraints`, `error_model` |
| Make its rows, as R factors | `rows`, `factor`, `loss`, `priors`, `pinning`; in Python |
| | `callback_rows`, `secant`, `likelihood_rows`, `likelihood`, `noise` |
| Search, in one kernel | `search`, on a `workspace`: `survey`, `trust_region`, `step_rules`, |
| | `step`, `elimination`, `feasible`, `curvature`, `criteria` |
| Judge an end | `verdict`, `optimality`, `degeneracy`, `nonsmooth`, `rounding`, |
| | `neighbourhood`, `runaway`, `diagnosis` |
| Decide on further searches | `solving`, `restarts`, `standing`, `tactics`, `starts`, `kinks`, |
| | `multistart`, `errands`, `minimiser`; for measured weights, `robust` and `variances` |
| Say what the data determine | `axes`, `covariance`, `firmness`, `uncertainty`, `profiler`, |
| | `profile` |
"""
