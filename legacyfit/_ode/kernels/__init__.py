"""What the integrators of the two ODE fits share.

`system` is their state. `slopes` evaluates it, with `differences` for a function. `events` finds a
switch within a step, `forcing` keeps a step from passing over a pulse, and `small_states` watches
the states near zero. `probes` are the kernels that Python calls between integrations.
"""
