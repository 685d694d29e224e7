"""What `chloe_py.fit` has beyond the contract of both ODE fits in tests/shared/."""

import numpy as np
import pytest

from chloe_py import fit
from chloe_py._paper import PROBLEMS
from legacyfit import InputError
from tests.shared.ode_problems import DECAY, NOISE, T, closed_form_fit, decay

DRAG = {"time": "1/speed", "speed": "-(cd0 + cd2*(0.0164 + 0.016*cos(0.5 + 0.05*z)))*speed"}


@pytest.mark.parametrize("model", [DECAY["model"], decay], ids=type)
@pytest.mark.parametrize("t0", [-1, 0.5, 4, 4.2, 10, 12])
def test_t0_may_lie_anywhere(model, t0):
    def curve(k, a):
        return a * np.exp(-k * (T - t0))

    result = fit(**DECAY | {"model": model}, t0=t0)
    params, stderr, _ = closed_form_fit(curve, DECAY["y"]["y"], [0.3, 1])
    assert result.converged
    assert result.params == pytest.approx(params, rel=1e-6)
    assert result.stderr == pytest.approx(stderr, rel=1e-5)
    assert result.predict(T[::-1])["y"] == pytest.approx(curve(*params)[::-1], rel=1e-6)


@pytest.mark.parametrize("name", ["drag_left", "drag_inside", "drag_on_point", "drag_right"])
def test_a_poor_start_ends_where_the_original_does_from_a_good_one(name):
    run = PROBLEMS[name]
    start, initial = {"t0": 0, "v0": 100, "cd0": 0, "cd2": 0}, {"time": "t0", "speed": "v0"}
    result = fit(DRAG, {"z": run.x}, {"time": run.a[0]}, start, initial=initial, t0=run.xa)
    original = run.iterate()[-1]
    assert result.converged
    assert (result.params - original.c) / result.stderr == pytest.approx(0, abs=0.01)
    assert result.stderr == pytest.approx(original.rms * np.sqrt(np.diag(original.ei)), rel=1e-3)


def test_a_stiff_system_is_sent_to_odeparest():
    stiff = {"y": "-rate*(y - cos(k*t))"}, T, {"y": np.cos(T) + NOISE}
    with pytest.raises(InputError, match=r"too stiff at t = .*odeparest_py\.fit"):
        fit(*stiff, {"k": 1.1, "rate": 1e8}, initial={"y": 1})
    mild = fit(*stiff, {"k": 1.1, "rate": 1e3}, initial={"y": 1}, fixed=["rate"])
    assert mild.converged
    assert mild.params[0] == pytest.approx(1, abs=3 * mild.stderr[0])


def test_a_blow_up_on_the_way_back_has_its_time():
    with pytest.raises(InputError, match=r"blows up.* at t = 8$"):
        fit({"y": "k*y^2"}, T, {"y": T}, {"k": -0.5}, initial={"y": 1}, t0=10)
