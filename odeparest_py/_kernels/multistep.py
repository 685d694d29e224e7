"""MULTISTEP: Adams or Gear formulas of variable order and step, with dy/dp carried along."""

import math

from legacyfit._runtime.arithmetic import all_finite
from legacyfit._runtime.jit import inlined, routine
from odeparest_py._kernels.lu import solve
from odeparest_py._kernels.methods import (
    ADAMS,
    COEFFICIENTS,
    ERROR_CONSTANTS,
    GEAR,
    HIGHER,
    LOWER,
    MAX_ORDER,
    SAME,
)
from odeparest_py._kernels.nordsieck import copy_rows, predict, rescale
from odeparest_py._kernels.stepper import (
    BAD_START,
    COMPLETE,
    STEP_VANISHED,
    TOO_MANY_STEPS,
    Record,
    Stepper,
    call_f,
    call_fp,
    evaluate_jacobian,
)

_NEARLY_ONE = 1.0001


@routine
def multistep(s: Stepper, xend: float, first: bool, max_steps: int, tally: Record) -> None:
    """MULTISTEP: step until x is at or beyond `xend`, or ``tally.outcome`` says why not."""
    now = s.now
    if first:
        now.old_x = now.x
        _begin(s, tally)
        if tally.outcome == COMPLETE and not (
            all_finite(s.f) and all_finite(s.fy.reshape(s.fy.size))
        ):
            tally.outcome = BAD_START
    for _ in range(max_steps):
        if now.x >= xend or tally.outcome != COMPLETE:
            return
        if now.x + now.h == now.x:
            tally.outcome = STEP_VANISHED
            return
        now.x += now.h
        converged, error = _predict_and_correct(s, tally)
        if not converged:
            if now.h < now.hmin * _NEARLY_ONE:
                tally.nonlinearities += 1
                now.hmin /= 4.0
            now.ratio /= 4.0
        elif not (error > now.tol and _can_do_better(s, error, tally)):
            _accept(s, error)
            if now.fp != 0:
                _advance_sensitivities(s, tally)
            else:
                evaluate_jacobian(s, tally)
            now.old_h, now.old_order, now.old_x, now.ratio = now.h, now.order, now.x, 1.0
            continue
        _reset_step(s, tally)
        if now.order == 0:
            _begin(s, tally)
    if now.x < xend and tally.outcome == COMPLETE:
        tally.outcome = TOO_MANY_STEPS


@routine
def _begin(s: Stepper, tally: Record) -> None:
    """BEGIN: start at order 1 with the least step."""
    now = s.now
    now.old_h = now.h = now.hmin
    now.ratio = 1.0
    call_f(s, tally)
    for i in range(len(s.f)):
        s.saved[0, i] = s.y[0, i]
        s.saved[1, i] = s.y[1, i] = s.f[i]
    now.fails = now.old_order = 0
    _set_order(now, 1, len(s.f))
    evaluate_jacobian(s, tally)


@routine
def _set_order(now: Record, order: int, n: int) -> None:
    """ORDER."""
    now.order = order
    now.tol_higher = (now.eps * ERROR_CONSTANTS[now.method, order, HIGHER]) ** 2
    now.tol = (now.eps * ERROR_CONSTANTS[now.method, order, SAME]) ** 2
    now.tol_lower = (now.eps * ERROR_CONSTANTS[now.method, order, LOWER]) ** 2
    now.tol_newton = now.eps / (2 * n * (order + 2))
    now.same = order + 1


@inlined
def _predict_and_correct(s: Stepper, tally: Record) -> tuple[bool, float]:
    """Take a step; return whether three corrections sufficed, and the squared error estimate."""
    now, n = s.now, len(s.f)
    predict(s.y, now.order, 0, n)
    s.delta[:] = 0.0
    leading = COEFFICIENTS[now.method, now.order, 0]
    for _ in range(3):
        call_f(s, tally)
        for i in range(n):
            s.df[i] = s.f[i] - s.y[1, i]
        solve(s.newton, s.pivots, s.df)
        converged, error = True, 0.0
        for i in range(n):
            s.y[0, i] += leading * s.df[i]
            s.y[1, i] += s.df[i]
            s.delta[i] += s.df[i]
            converged &= abs(s.df[i]) < now.tol_newton * s.ymax[i]
            error += (s.delta[i] / s.ymax[i]) ** 2
        if converged:
            return True, error
    return False, math.inf


@routine
def _can_do_better(s: Stepper, error: float, tally: Record) -> bool:
    """ERROR TEST NOT OK: choose how to repeat the step, or return False to let it stand."""
    now, n = s.now, len(s.f)
    now.fails += 1
    if now.h > now.hmin * _NEARLY_ONE:
        if now.fails > 2:
            now.order = 0  # start afresh
        else:
            order, factor = _calculate_step_and_order(s, error)
            if order != now.order:
                _set_order(now, order, n)
            now.ratio = now.ratio * factor / now.fails
    elif now.method == ADAMS:
        now.method, tally.stiff_at = GEAR, now.x
        _set_order(now, 1, n)
    elif now.order != 1:
        _set_order(now, 1, n)
    else:
        tally.problems += 1
        return False
    return True


@routine
def _calculate_step_and_order(s: Stepper, error: float) -> tuple[int, float]:
    """CALCULATE STEP AND ORDER: return the best order, and the factor on h that it allows."""
    now, order = s.now, s.now.order
    now.same = 10
    error_lower = error_higher = lower = higher = 0.0
    for i in range(len(s.f)):
        error_lower += (s.y[order, i] / s.ymax[i]) ** 2
        error_higher += ((s.delta[i] - s.last_delta[i]) / s.ymax[i]) ** 2
    if order > 1:
        lower = 0.75 * (now.tol_lower / error_lower) ** (0.5 / order)
    same = 0.80 * (now.tol / error) ** (0.5 / (order + 1))
    may_rise = now.fails == 0 and order < MAX_ORDER
    if may_rise:
        higher = 0.70 * (now.tol_higher / error_higher) ** (0.5 / (order + 2))
    if lower > same and lower > higher:
        return order - 1, lower
    if same > higher or not may_rise:
        return order, same
    return order + 1, higher


@routine
def _reset_step(s: Stepper, tally: Record) -> None:
    """RESET STEP: go back to the last accepted point, with `ratio` times its step."""
    now, n = s.now, len(s.f)
    if now.ratio < now.hmin / now.old_h:
        now.ratio = now.hmin / now.old_h
    elif now.ratio > now.hmax / now.old_h:
        now.ratio = now.hmax / now.old_h
    now.x, now.h = now.old_x, now.old_h * now.ratio
    copy_rows(s.y, s.saved, now.order, n)
    rescale(s.y, now.order, 0, n, now.ratio)
    evaluate_jacobian(s, tally)
    now.same = now.order + 1


@inlined
def _accept(s: Stepper, error: float) -> None:
    """ERROR TEST OK: complete the states' step, and now and then choose a new order and step."""
    now, n = s.now, len(s.f)
    now.fails = 0
    if now.order > 2:  # a bug: order 2 has a row 2 to update as well
        for j in range(2, now.order + 1):
            for i in range(n):
                s.y[j, i] += COEFFICIENTS[now.method, now.order, j] * s.delta[i]
    for i in range(n):
        s.ymax[i] = max(s.ymax[i], abs(s.y[0, i]))
    now.same -= 1
    if now.same == 1:
        for i in range(n):
            s.last_delta[i] = s.delta[i]
    elif now.same == 0:
        order, factor = _calculate_step_and_order(s, error)
        if factor > 1.1:
            if order > now.order:
                for i in range(n):
                    last = COEFFICIENTS[now.method, now.order, now.order]
                    s.y[order, i] = s.delta[i] * last / order
            _set_order(now, order, n)
            factor = min(factor, now.hmax / now.h)
            now.h *= factor
            rescale(s.y, order, 0, n, factor)
    copy_rows(s.saved, s.y, now.order, n)


@inlined
def _advance_sensitivities(s: Stepper, tally: Record) -> None:
    """Take dy/dp one step on. By a bug, h and the order are already those of the next step."""
    now, n, stop = s.now, len(s.f), s.y.shape[1]
    if now.h != now.old_h:
        rescale(s.y, now.old_order, n, stop, now.h / now.old_h)
    if now.order > now.old_order:
        s.y[now.order, n:] = 0.0
    evaluate_jacobian(s, tally)
    call_fp(s, tally)
    predict(s.y, now.order, n, stop)
    leading = COEFFICIENTS[now.method, now.order, 0]
    for parameter in range(s.fp.shape[1]):
        first = n * (parameter + 1)
        for i in range(n):
            product = 0.0
            for j in range(n):
                product += s.fy[i, j] * s.y[0, first + j]
            s.df[i] = s.fp[i, parameter] - product / leading - s.y[1, first + i]
        solve(s.newton, s.pivots, s.df)
        for j in range(now.order + 1):
            for i in range(n):
                s.y[j, first + i] += COEFFICIENTS[now.method, now.order, j] * s.df[i]
