"""The numbers that a fit leaves for its report. Plain data, put together only when one is read.

Arrays have the Fortran's shapes and count from 0. One that is marked "or 1" may have an axis of
length 1, which then stands for every point.
"""

from collections.abc import Sequence
from typing import NamedTuple

from legacyfit._checks import Floats, Ints


class SumOfSquares(NamedTuple):
    """WSS, and its two parts."""

    total: float
    delta: float
    epsilon: float


class Start(NamedTuple):
    """The problem as it stood before the first iteration, with every default filled in."""

    x: Floats  # (n, m)
    y: Floats  # (n, nq); only its shape is read for an implicit model
    beta: Floats  # (np,)
    delta: Floats  # (n, m)
    lower: Floats  # (np,), -HUGE where there is no bound
    upper: Floats
    ifixb: Ints  # (np,), 0 where fixed
    ifixx: Ints  # (n or 1, m), 0 where fixed
    we: Floats  # (n or 1, nq or 1, nq); a negative first element stands for them all
    wd: Floats  # (n or 1, m or 1, m); likewise
    sclb: Floats  # (np,)
    scld: Floats  # (n or 1, m)
    stpb: Floats  # (np,), the relative steps of the differences
    stpd: Floats  # (n or 1, m)
    weighted_points: int  # NNZW
    digits: int  # NETA, negative if it was estimated
    taufac: float
    sstol: float
    partol: float
    maxit: int
    wss: SumOfSquares
    penalty: float = 0.0  # of an implicit model


class Iteration(NamedTuple):
    """The state after a step that was accepted, or that ended the fit."""

    niter: int
    nfev: int
    wss: float
    actual_reduction: float
    predicted_reduction: float
    alpha: float  # the Levenberg-Marquardt parameter
    tau: float  # the trust region's radius
    pnorm: float  # the scaled norm of the estimates
    beta: Floats  # (np,), fixed parameters included
    penalty: float = 0.0


class End(NamedTuple):
    """The outcome of a fit that got as far as its iterations."""

    info: int
    niter: int
    nfev: int
    njev: int
    rank_deficiency: int
    rcond: float
    istop: int
    wss: SumOfSquares
    beta: Floats  # (np,)
    lower: Floats
    upper: Floats
    roles: Ints  # (np,), IFIX2: 1 estimated, 0 fixed, negative dropped
    unfixed: int  # NPP
    eps: Floats  # (n, nq)
    delta: Floats  # (n, m)
    sd: Floats | None  # None if the covariance was not computed
    residual_variance: float
    degrees_of_freedom: int
    penalty: float = 0.0


class DerivativeCheck(NamedTuple):
    """What the checker found at one point. Columns are the np parameters, then the m variables."""

    row: int  # counted from 0
    x: Floats  # (m,), X + DELTA in that row
    notes: Ints  # (nq, np + m), MSGB and MSGD: -1 unchecked, 0 verified, 1 to 9 a footnote
    supplied: Floats  # (nq, np + m), the user's derivatives
    differences: Floats  # (nq, np + m), DIFF
    digits: int  # NETA, negative if it was estimated
    agreement: int  # NTOL


class Refusal(NamedTuple):
    """Why a fit did not start. The flags choose among the wordings of INFO = 3xxxx."""

    info: int  # 40000 stands for any code of the derivative checker
    we_by_point: bool = False  # LDWE >= N
    we_full: bool = False  # LD2WE >= NQ
    wd_by_point: bool = False  # LDWD >= N
    wd_full: bool = False  # LD2WD >= M
    scld_by_point: bool = False  # LDSCLD >= N
    stpd_by_point: bool = False  # LDSTPD >= N
    from_entry: bool = False  # found by ODR itself: a size below 1, 7xxxx or 1xxxxx
    least_work: int = 0  # LWKMN and LIWKMN, for INFO = 2xxxx
    least_iwork: int = 0


class Record(NamedTuple):
    """One call of ODR. A part may be left out if `iprint` does not ask for it."""

    job: int
    iprint: int  # negative for the default
    refusal: Refusal | None = None
    check: DerivativeCheck | None = None  # None on a restart, which checks nothing
    start: Start | None = None
    iterations: Sequence[tuple] = ()  # each with the fields of an `Iteration`
    end: End | None = None
    earlier_notes: Ints | None = None  # on a restart, the `notes` of the first call's check
