"""The printout, to the last blank, against that of the original.

Each file in reports/ was printed by ODRPACK95 1.00, built by gfortran 12 without fused
multiply-add, for the problem of that name; one was printed by ODRPACK 2.01. The models use only
arithmetic.
"""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import t as student

from legacyfit import RefusePoint, StopFit
from odrpack95_py import odr
from odrpack95_py._report import Printout, Unit, pieces, render
from odrpack95_py._report.editions import ODR, odrpack_201
from odrpack95_py._report.record import Record, Refusal
from odrpack95_py._report.student import student_point
from tests.shared.jobs import run

REPORTS = Path(__file__).parent / "reports"

X = np.arange(1.0, 7.0)
Y = np.array([0.9, 1.4, 1.85, 2.0, 2.25, 2.3])
WIDE = np.array([[(3 * i + 5 * j + i * j) % 7 / 4 for j in range(10)] for i in range(6)])


def saturation(beta, x):
    return beta[0] * x / (beta[1] + x)


def by_beta(beta, x):
    return np.column_stack([x / (beta[1] + x), -saturation(beta, x) / (beta[1] + x)])


def by_x(beta, x):
    return beta[0] * beta[1] / ((beta[1] + x) * (beta[1] + x))


def two_responses(beta, x):
    first = beta[0] * x[:, 0] + beta[1] * x[:, 9] + beta[2]
    return np.column_stack([first, beta[3] * x[:, 1] * x[:, 2] + 0 * beta[4]])


def raising(signal, call):
    calls = itertools.count(1)

    def model(beta, x):
        if next(calls) == call:
            raise signal
        return saturation(beta, x)

    return model


def problems():
    plain = {"fcn": saturation, "beta": [2.0, 1.0], "y": Y, "x": X}
    supplied = plain | {"fjacb": by_beta, "fjacd": by_x}
    wide = {"fcn": two_responses, "beta": [1.0] * 5, "y": np.column_stack([Y, X]), "x": WIDE}
    curve = {"fcn": lambda b, x: saturation(b, x[:, 0]) - x[:, 1], "x": np.column_stack([X, Y])}
    return {
        "long": plain | {"iprint": 2212, "we": X.reshape(6, 1, 1), "ifixx": [[0]] + 5 * [[1]]},
        "ordinary": plain | {"iprint": 2122, "job": 112, "ndigit": 12},
        "implicit": plain | curve | {"iprint": 1122, "job": 1},
        "wide": wide | {"iprint": 2212, "job": 200, "ifixb": [1, 1, 0, 1, 1], "maxit": 2},
        "no-iterations": supplied | {"iprint": 1001, "job": 230, "maxit": 0},
        "doubtful-derivatives": supplied | {"fjacd": lambda b, x: 0 * x, "job": 20},
        "wrong-derivatives": supplied | {"fjacb": lambda b, x: -by_beta(b, x), "job": 22},
        "stopped": plain | {"fcn": raising(StopFit, 9), "iprint": 1},
        "refused": plain | {"fcn": raising(RefusePoint, 1)},
        "bad-scales": plain | {"sclb": [1, -1], "scld": 3 - X[:, None]},
        "bad-weights": plain | {"we": (3 - X).reshape(6, 1, 1), "wd": (3 - X).reshape(6, 1, 1)},
    }


@pytest.mark.parametrize("name", problems())
def test_the_originals_text(name):
    assert odr(**problems()[name]).report == (REPORTS / f"{name}.txt").read_text()


def test_dodr_and_dodrc_print_the_text_of_odrpack_2(gfortran):
    done = run("odrpack95", REPORTS / "odrpack-2.01.f")
    assert done.stdout == (REPORTS / "odrpack-2.01.txt").read_text()


def test_only_the_words_of_odrpack_2_are_in_capitals():
    line = " Info =  1.5E+02  NaN -Infinity +Inf"
    assert odrpack_201(long=True).typeset(line) == " INFO =  1.5D+02  NaN -Infinity +Inf"


def record_of(iprint):
    return odr(saturation, [2.0, 1.0], Y, X, iprint=iprint)._record


@pytest.mark.parametrize(
    ("digit", "in_file", "on_screen"),
    [(1, 1, 0), (2, 2, 0), (3, 1, 1), (4, 2, 1), (5, 1, 2), (6, 2, 2)],
)
def test_a_digit_of_iprint_chooses_the_file_and_its_copy(digit, in_file, on_screen):
    texts = dict.fromkeys(Unit, "")
    for unit, text in pieces(record_of(1101 * digit + 10), to_file=True):
        texts[unit] += text
    assert texts[Unit.REPORT] == render(record_of(1101 * in_file + 10))
    without_banner = render(record_of(1101 * on_screen + 10)).splitlines()[4:]
    assert texts[Unit.SCREEN].splitlines() == without_banner


def test_a_growing_record_is_printed_once_and_read_once():
    record = record_of(1121)
    printout, printed = Printout(ODR, to_file=False), []
    for count in range(len(record.iterations) + 1):
        so_far = [None] * (count - 1) + [*record.iterations[:count][-1:]]
        printed += printout.continued(record._replace(iterations=so_far, end=None))
    assert printed + printout.continued(record) == pieces(record)


def test_short_arrays_of_the_fortran_77_entries_are_named():
    text = render(Record(0, -1, Refusal(21002, least_iwork=27)))
    errors = [line for line in text.splitlines() if "ERROR" in line]
    assert errors == [" ERROR :  LDX is less than N.", " ERROR :  LIWORK is less than      27,"]


@pytest.mark.parametrize("degrees", [*range(1, 12), 30, 1000])
def test_the_multiplier_is_students_but_for_its_bug(degrees):
    excess = student_point(0.975, degrees) / student.ppf(0.975, degrees) - 1
    assert abs(excess) < (1e-9 if degrees <= 6 else 0.0026 * (7 / degrees) ** 3 + 2e-8)
