"""``chloe run`` on FORTRAN II and on the FORTRAN IV of a machine with one size of word."""

import math

import pytest

from legacyfit import InputError
from legacyfit._fortran.dialects import BRLESC
from legacyfit._fortran.source import read_sources
from tests.shared.jobs import cards, numbers, punch, run

pytestmark = pytest.mark.usefixtures("gfortran")


def printed(folder, *texts, data=""):
    """Run sources that are numbered in columns 73 to 80, and return the lines of their output."""
    paths = [folder / f"job{number}.f" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        lines = cards(text).replace("      F: ", "F     ").splitlines()
        assert max(map(len, lines)) <= 72
        path.write_text("".join(f"{line:<72}JOB{n:05}\n" for n, line in enumerate(lines)))
    done = run("chloe", *paths, cwd=folder, input=data)
    assert done.returncode == 0, done.stderr
    return [line.rstrip() for line in done.stdout.splitlines()]


def test_integers_logicals_and_reals_overlay_word_for_word(tmp_path):
    main = """
        LOGICAL ON $ INTEGER*4 N $ REAL*4 SCALE
        DIMENSION K(4),T(2,2),A(2,2),C(2) $ EXTERNAL DE
        COMMON/CC/N,ON,K,SCALE $ EQUIVALENCE (K,T),(T(3),THIRD)
        N=2 $ SCALE=3. $ K(2)=-1 $ THIRD=7. $ K(4)=2**40
        Y=1. $ X=0. $ H=.1 $ CALL MERSON(DE,1,X,1.,Y,F,H,-1.,1E-9)
        DATA A/2.,0.,0.,4./ $ CALL MATINV(A,N,C,N,0,DET)
        PRINT *,Y,T(1,2),K(2),K(4),DET $ END
    """
    de = """
        SUBROUTINE DE(N,X,Y,F) $ F=S*Y*N
        COMMON/CC/SKIP(6),S $ END
    """
    assert numbers(*printed(tmp_path, main, de)) == pytest.approx([math.exp(3), 7, -1, 2**40, 8])


def test_a_word_of_any_type_holds_eight_characters(tmp_path):
    text = """
        DIMENSION NAME(2),TITLE(3),KEYS(3),FMT(2) $ LOGICAL L
        DATA NAME/8HABCDEFGH,6HIJK$MN/,TITLE/19HRUNS ON, WORD/WORD!/
        DATA (KEYS(I),I=1,3)/2*2HNO,'DON''T'/,L/5HTRUTH/,FMT/7H(1X,A8)/
        PRINT 1,NAME,TITLE,KEYS,L
        1 FORMAT(1X,9A8)
        2 READ 3,WORD,KEY $ IF(WORD.EQ.4HSTOP)GOTO 4
        IF(KEY-8HEIGHT CH)2,5,2
        5 IF('SHOW'.NE.WORD)GOTO 2 $ PRINT FMT,KEY $ GOTO 2
        3 FORMAT(A4,A8)
        4 A=M=3HEND $ WRITE(6,1)A,M $ CALL SAY(2HHI,'THERE') $ END
        SUBROUTINE SAY(A,K) $ PRINT 1,A,K,K
        1 FORMAT(1X,3A8) $ END
    """
    assert printed(tmp_path, text, data="SHOWEIGHT CX\nHIDEEIGHT CH\nSHOWEIGHT CH\nSTOP\n") == [
        " ABCDEFGHIJK$MN  RUNS ON, WORD/WORD!     NO      NO      DON'T   TRUTH",
        " EIGHT CH",
        " END     END",
        " HI      THERE   THERE",
    ]


def test_tapes_and_the_punch(tmp_path):
    text = """
        DIMENSION X(3),PUNCH(2) $ IN=5 $ PUNCH(1)=8.
        R E A D INPUT TAPE IN, 1, N,
        & (X(I),I=1,N)
        1 FORMAT(I2/(F5.0))
        WRITE TAPE 3,N,X $ END FILE 3 $ REWIND 3 $ X(2)=0.
        READ TAPE 3,M,X $ PAUSE 77
        DO 2 I=1,M
        2 IF(I.NE.1)WRITEOUTPUTTAPE6,3,X(I)
        3 FORMAT(F4.1)
        WRITE OUTPUT
        & TAPE 6,4 $ IF(M.EQ.3)PUNCH 3,X(1),PUNCH(1) $ PUNCH4
        4 FORMAT(5H DONE)
        READ 3,Z $ PRINT 3,Z $ END
    """
    lines = printed(tmp_path, text, data=" 3\n1.\n2.\n3.\n 9.5\n")
    assert lines == [" 2.0", " 3.0", " DONE", " 9.5"]
    assert (tmp_path / "fort.7").read_text() == " 1.0\n 8.0\n DONE\n"


def test_a_read_replaces_the_hollerith_text_of_its_format(tmp_path):
    text = """
        DIMENSION X(3) $ PRINT 1
        READ INPUT TAPE 5,1 $ WRITE OUTPUT TAPE 6,1
        1 FORMAT(10H NO TITLE /1X4H'S  )
        READ(5,2)N,A,X $ PRINT 2,N+1,A,X
        2 FORMAT(I2,3H   F4.1,2H  /(2F4.1))
        READ 3,(X(I),I=1,2) $ PRINT 4,X
        3 FORMAT(2HX=,F3.0)
        4 FORMAT(3F4.0) $ END
    """
    data = " IT'S (1)$\n MORE\n 4ABC 1.5DE\n 1.0 2.0\n 3.0\nA=10.\nB=20.\n"
    assert printed(tmp_path, text, data=data) == [
        *(" NO TITLE", " 'S", " IT'S (1)$", " MORE"),
        *(" 5ABC 1.5DE", " 1.0 2.0", " 3.0", " 10. 20.  3."),
    ]


def test_encode_and_decode(tmp_path):
    text = """
        DIMENSION LINE(3),FMT(2),CARD(2),V(2) $ LINE(3)=4HKEPT
        DO 1 N=3,4
        1 IF(N.EQ.4)ENCODE(11,2,LINE)N,2.5
        2 FORMAT(3HRUN,I2,F5.1)
        PRINT 3,LINE
        3 FORMAT(1X,3A8)
        EN CODE(8,4,FMT(2))2
        4 FORMAT(4H(F6.,I1,1H))
        READ(5,5)CARD $ K=12 $ DECODE(K,6,CARD)M,(V(I),I=1,2)
        5 FORMAT(2A8)
        6 FORMAT(I2,2F5.0)
        FMT(1)=FMT(2) $ PRINT FMT,V $ CALL PUT(WORD,M) $ PRINT 3,WORD
        END
        SUBROUTINE PUT(W,M) $ ENCODE(3,1,W)M
        1 FORMAT(I3) $ END
    """
    lines = printed(tmp_path, text, data="17 1.25-3.5 999\n")
    assert lines == [" RUN 4  2.5      KEPT", "  1.25", " -3.50", "  17"]


def test_an_array_that_is_read_or_printed_with_a6_holds_six_characters_a_word(tmp_path):
    text = """
        DIMENSION T(2),CARD(3),LINE(2) $ DATA T/12HSIX TO WORDS/
        READ 1,CARD $ DECODE(18,2,CARD)A,B $ ENCODE(10,3,LINE)A+B
        PRINT 1,T $ PRINT 1,LINE $ CALL SAY(14HPASSED IN FOUR)
        1 FORMAT(3A6)
        2 FORMAT(2F9.0)
        3 FORMAT(F10.5) $ END
        SUBROUTINE SAY(K) $ DIMENSION K(1) $ PRINT 1,(K(I),I=1,4)
        1 FORMAT(20A4) $ END
    """
    lines = printed(tmp_path, text, data="123.45678100.00001\n")
    assert lines == ["SIX TO WORDS", " 223.45679", "PASSED IN FOUR"]


def test_encode_may_not_write_past_its_array(tmp_path):
    text = "DIMENSION W(3)\nENCODE(20,1,W(2))5\n1 FORMAT(I20)\nEND"
    done = run("chloe", punch(tmp_path / "job.f", text))
    assert done.returncode == 2
    assert "line 2: ENCODE of 20 characters, but its variable holds 16" in done.stderr


FUNCTIONS = {
    "ABSF(-X)": 2.5, "XABSF(-7)/2": 3, "INTF(-X)/4": -0.5, "XINTF(X)/4": 0, "XFIXF(-X)": -2,
    "MODF(X,2.)": 0.5, "XMODF(7,4)/2": 1, "FLOATF(7)/2": 3.5, "SIGNF(X,-1.)": -2.5,
    "XSIGNF(7,-1)/2": -3, "DIMF(X,1.)": 1.5, "XDIMF(9,2)/2": 3, "MAX0F(1,7,3)/2": 3.5,
    "MAX1F(1.,X,2.)": 2.5, "XMAX0F(1,7)/2": 3, "XMAX1F(1.,X)": 2, "MIN0F(9,7)/2": 3.5,
    "MIN1F(3.,X)": 2.5, "XMIN0F(9,7,8)/2": 3, "XMIN1F(3.,X)": 2, "LOGF(X)": math.log(2.5),
    "LOG10F(X)": math.log10(2.5), "EXPF(SINF(X))": math.exp(math.sin(2.5)),
    "COS F (X)": math.cos(2.5), "SQRTF(X)": 2.5**0.5, "ATANF(X)": math.atan(2.5),
    "TANHF(X)": math.tanh(2.5), "ATAN2F(X,-X)": 0.75 * math.pi, "SIGN": -1, "COS": 1,
}  # fmt: skip


def test_the_functions_of_fortran_ii_have_their_types(tmp_path):
    start = "REAL LOGF $ X=2.5 $ SIGN=SIGNF(1.,-X) $ COS=COSF(0.)\n"
    text = start + "".join(f"PRINT *,{call}\n" for call in FUNCTIONS) + "END"
    values = dict(zip(FUNCTIONS, map(float, printed(tmp_path, text)), strict=True))
    assert values == pytest.approx(FUNCTIONS, rel=1e-15)


def test_a_name_that_the_job_defines_is_the_jobs(tmp_path):
    main = """
        DIMENSION SINF(2) $ DATA SINF/4.,5./ $ COSF(X)=X+1.
        CALL LINK(A,B)
        PRINT *,SINF(2),COSF(1.),DIMF(3.,1.),SCALE(1.,3),A,SIGN1(2) $ END
    """
    others = """
        FUNCTION DIMF(A,B) $ DIMF=A*B $ END
        FUNCTION SCALE(A,N) $ SCALE=A+N $ END
        FUNCTION SIGN1(N) $ SIGN1=7*N $ END
        SUBROUTINE LINK(A,B) $ A=6. $ END
    """
    assert numbers(*printed(tmp_path, main, others)) == [5, 2, 3, 4, 6, 14]


def test_the_other_statements_of_fortran_ii(tmp_path):
    text = """
        F: SQRT,TWICE,EXPF
        LINEF(X)=ABSF(X)/2.
        XHALFF(N)=N/2
        FREQUENCY 1(1,2),2(3,4)
        A=LINEF(3.) $ B=XHALFF(7)/2 $ SENSE LIGHT 2
        1 IF (SENSE LIGHT 2) 2,3
        2 N=N+1 $ GO TO 1
        3 IF (SENSE SWITCH 1) 2,4
        4 SENSE LIGHT 1 $ SENSE LIGHT 0 $ IF (SENSE LIGHT 1) 2,5
        5 PRINT *,A,B,N,AT9(SQRT),AT9(TWICE),LOGF(AT9(EXPF))
        END(0,1,0,0,1)
        FUNCTION AT9(F) $ AT9=F(9.) $ END(2,2,2,2,2)
        FUNCTION TWICE(X) $ TWICE=X+X $ END
    """
    assert numbers(*printed(tmp_path, text)) == pytest.approx([1.5, 1, 1, 3, 18, 9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DATA W/10HTEN LETTER/", "line 1: 'TEN LETTER' does not fit in W"),
        ("X=1.\nIF(K.EQ.9HNINE MORE)STOP", "line 2: 'NINE MORE' does not fit in K"),
        ("CALL P(9HNINE MORE)\nEND\nSUBROUTINE P(W)", "line 1: 'NINE MORE' does not fit in W"),
        ("DATA A,B/1HA/", "line 1: DATA has no value for B"),
        ("DATA A/1HA,1HB/", "line 1: DATA has more values than variables"),
        ("READ 1,W\n1 FORMAT(A10)", "line 2: reading with A10 would lose text"),
        ("READ 1,A,B\nPRINT 1\n1 FORMAT(1H F5.0)", "line 1: cannot tell when this READ"),
        ("X=1.\nIF DIVIDE CHECK 1,1", "line 2: the machine's overflow and divide-check"),
        ("ENCODE(8,W)X", r"line 1: expected ENCODE \(count, format, variable\)"),
        ("LINEF(X)=X/2.\nIF(ABSF(X).GT.1.)STOP", "line 1: LINEF has one type in FORTRAN II"),
        ("DOUBLE PRECISION D\nEQUIVALENCE (D,K)", "line 2: EQUIVALENCE lays DOUBLE PRECISION"),
        (
            "DOUBLE PRECISION D\nCOMMON D,X\nEND\nSUBROUTINE S\nCOMMON SKIP(2),X",
            "line 5: COMMON lays DOUBLE PRECISION",
        ),
    ],
    ids=lambda value: value[:40] if value.startswith("line") else "",
)
def test_what_would_go_wrong_is_refused_with_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_sources([punch(tmp_path / "job.f", f"{text}\nEND")], BRLESC)
