"""Offer the job's CALL YSTART, CALL F, CALL FY and CALL FP to the port's kernels."""

from typing import Any

import numpy as np

from legacyfit._checks import Floats
from legacyfit._runtime.callback import NativeModel
from legacyfit._runtime.frame import ACCEPTED
from odeparest_py._job import machine
from odeparest_py._job.callback import callback_for
from odeparest_py._job.code import Target
from odeparest_py._job.outline import FP, FY, YSTART, F
from odeparest_py._job.process import Process
from odeparest_py._job.symbols import JobError
from odeparest_py._original.procedures import Procedures
from odeparest_py._report.lines import Data


class Model:
    """The arrays of one call of ODEPAREST. `cells` says where the job finds its variables."""

    def __init__(
        self, process: Process, entries: dict[str, Target], cells: dict[str, int], n: int, npar: int
    ) -> None:
        self._process, self._entries, self._cells, self._n = process, entries, cells, n
        states = (1, n)
        self._y = process.new_array(cells["y"], [(0, 0), (1, n * (npar + 1))])
        self._ymax = process.new_array(cells["ymax"], [states])
        self._results = {
            F: process.new_array(cells["f"], [states]).values,
            FY: process.new_array(cells["fy"], [states, states]).values,
            FP: process.new_array(cells["fp"], [states, (1, npar)]).values,
        }
        self._start: dict[str, Floats] = {}

    def procedures(self, data: Data) -> Procedures:
        self._data = data
        self._results[FP] = self._results[FP][:, : len(data.par)]
        inputs = self._cells["x"], self._cells["r"], self._y.values[0, : self._n], data.par
        f, fy, fp = (
            callback_for(self._process, self._entries[title], *inputs, result)
            for title, result in self._results.items()
        )
        return Procedures(self._n, NativeModel(0, python=self._ystart), f, fy, fp, take_factor=True)

    def finish(self, par: Floats) -> None:
        self._data.par[:] = par

    def require_good_start(self, lines: dict[str, int]) -> None:
        """Name the first result that the port cannot start from, if there is one."""
        if not self._start:
            return
        results = [(YSTART, name, values) for name, values in self._start.items()]
        results += [(title, title.split()[1], values) for title, values in self._results.items()]
        for title, name, values in results:
            least, wanted = (0.0, "positive") if name == "YMAX" else (-np.inf, "finite")
            for index in np.argwhere(~((least < values) & (values < np.inf))) + 1:
                element = f"{name}[{'0,' * (name == 'Y')}{','.join(map(str, index))}]"
                raise JobError(
                    lines[title], f"{title} gives {element} no {wanted} value at the start"
                )

    def _ystart(self, frame: Any, x: float, _: Floats, params: Floats, out: Floats) -> int:
        """Give the row Y[0, ...], and then YMAX. The factor R comes after the parameters."""
        n, y, ymax = self._n, self._y.values[0], self._ymax.values
        y[:n], y[n:], ymax[:] = np.nan, 0.0, np.nan  # NaN shows what is left out
        self._process.memory[self._cells["x"]], self._data.par[:] = x, params[:-1]
        self._show_start(True)
        self._process.call(self._entries[YSTART])
        self._show_start(False)
        self._start = {"Y": y[: n * len(params)].copy(), "YMAX": ymax.copy()}
        params[:-1], out[:] = self._data.par, np.concatenate(list(self._start.values()))
        return ACCEPTED

    def _show_start(self, is_start: bool) -> None:
        """The kernel keeps dy/dp and YMAX to itself, so only CALL YSTART may see ours."""
        memory, last = self._process.memory, machine.BOUNDS + 1
        memory[self._y.address + last + 2] = self._y.values.size if is_start else self._n
        memory[self._ymax.address + last] = self._n if is_start else 0
