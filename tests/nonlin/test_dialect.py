"""``nonlin run`` on IBM's FORTRAN IV, and on jobs that still have their JCL."""

import pytest

from legacyfit import InputError
from legacyfit._fortran.dialects import IBM
from legacyfit._fortran.source import read_sources
from nonlin_py.__main__ import main as nonlin
from tests.nonlin.test_fortran import best_line, estimates, job, line, points, subroutine
from tests.shared.jobs import numbers, punch, run

pytestmark = pytest.mark.usefixtures("gfortran")


def punched(folder, body, others=""):
    """Run a fit whose TRANS is `body`, and return the cards that it punches."""
    body = "\n".join(map(str.strip, body.strip().splitlines()))
    others = "\n".join(map(str.strip, others.strip().splitlines()))
    done = run("nonlin", *job(folder, line() + subroutine("TRANS(B)", body) + others), cwd=folder)
    assert estimates(done) == best_line(*points(6))
    return [card.rstrip() for card in (folder / "fort.7").read_text().splitlines()]


def test_quoted_text_fills_variables_of_every_length(tmp_path):
    body = """
        REAL*4 SHORT,TITLE(5),PAIR(2,2),MIXED*8/'EIGHT/,&'/,$A/'$'/
        INTEGER FMT(3)/'(1X,A4,I2)'/,HALF*2(2)/'AB','C'/
        LOGICAL*1 LETTER(4),STAR/'*'/
        CHARACTER*3 MODERN
        DATA TAG/'RUN 7'/,SHORT,NAME/'CUT HERE','IT''S'/,LETTER/'WXYZ'/
        DATA TITLE/'TEXT THAT RUNS ON'/,MODERN,ONE,K/'NEW',1.D0,4HKEYS/
        DATA ((PAIR(I,J),J=1,2),I=1,2)/'A',2*'B','C'/
        & ,LINE(2)/'FROM TWO'/,LINE(1)/'>'/
        DIMENSION LINE(3),PART(3)
        DATA PART/2.D0/
        PUNCH 1,TAG,SHORT,NAME,LETTER,STAR,MIXED,$A,HALF
        1 FORMAT(A8,2A4,5A1,A8,A1,2A2)
        IF(TAG.EQ.'RUN 7'.AND.K.NE.'KEY')P UNCH 2,TITLE,MODERN,PAIR,LINE
        2 FORMAT(5A4,A3,4A1,3A4)
        SHORT='SET'
        LETTER(1)=STAR
        PUNCH FMT,SHORT,IDINT(ONE+PART(1)+PART(3))
        CALL SAY('TWO WORDS',LETTER)
        WIDE=TITLE(2)
        IF(HFIX(2.5).EQ.2)TITLE(1)=TAG
        PUNCH 1,WIDE,TITLE(1)
    """
    say = """
        SUBROUTINE SAY(WORDS,L)
        REAL*8 WORDS(2)
        LOGICAL*1 L(2)
        PUNCH 1,WORDS,L
        1 FORMAT(2A8,2A1)
        END
    """
    assert punched(tmp_path, body, say) == [
        "RUN 7   CUT IT'SWXYZ*EIGHT/,&$ABC",
        "TEXT THAT RUNS ON   NEWABBC>   FROM TWO",
        " SET  3",
        "TWO WORDS       *X",
        " THA    RUN",
    ]


def test_hexadecimal_constants_have_the_values_that_they_had_on_the_360(tmp_path):
    body = """
        REAL*4 EPS/Z3C100000/,V(3)
        INTEGER*2 HALF
        LOGICAL*1 CHAR
        DATA ONE,BIG/Z4110000000000000,Z7FFFFFFFFFFFFFFF/
        DATA PI/Z413243F6A8885A31/,V/2*ZC276A000,Z0/,HALF/ZFFFE/
        DATA I,J,K,L/ZFF,ZFFFFFFFF,Z80000000,Z 7FFF FFFF/
        DATA NAME/ZC9C2D440/,CHAR/Z5C/,LOOKS/Z40404040/
        I=I+LOOKS/16**7
        WRITE(7,*)ONE,BIG,PI,DBLE(EPS),V,HALF,I,J,K,L
        PUNCH 1,NAME,CHAR
        1 FORMAT(A4,A1)
    """
    values, text = punched(tmp_path, body)
    reals = [1, 16.0**63, 3.141592653589793, 16.0**-5, -118.625, -118.625, 0]
    assert numbers(values) == pytest.approx([*reals, -2, 259, -1, -(2**31), 2**31 - 1], rel=1e-15)
    assert text == "IBM *"


def test_calls_return_to_their_labels_and_reach_the_jobs_own_routines(tmp_path):
    body = """
        EXTERNAL DSQRT
        COMMON /ODD/ N1,WIDE,N2
        N2=9
        DO 3 I=1,3
        IF(I.GT.0)CALL PICK(I,&1,'&2',
        & & 2)
        K=K+100
        GO TO 3
        1 K=K+1
        2 K=K+10
        3 CONTINUE
        PAUSE 'MOUNT TAPE'
        WRITE(7,*)K,ERF(2.5),AT4(DSQRT),LAST(0)
    """
    others = """
        SUBROUTINE PICK(/I/,*,TEXT,*)
        IF(I.LT.3)RETURN I
        END
        REAL FUNCTION ERF*8(X)
        REAL*8 X
        ERF=2*X
        END
        DOUBLE PRECISION FUNCTION AT4(F)
        REAL*8 F
        AT4=F(4.D0)
        END
        FUNCTION LAST(I)
        COMMON /ODD/ K(4)
        LAST=K(4)
        END
    """
    assert numbers(*punched(tmp_path, body, others)) == [121, 5, 2, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DATA BIG/Z7FFFFFFF/", r"line 1: 7.237005e\+75 is beyond the range"),
        ("EQUIVALENCE (X,K)\nDATA K/Z41100000/", "line 2: X would see the bits of Z41100000"),
        ("COMPLEX C/Z1/", r"line 1: a hexadecimal constant cannot be COMPLEX\*8"),
        ("LOGICAL*1 L\nL=1HA", "line 2: a LOGICAL takes text only by DATA or READ"),
        ("DATA A/'É'/", "line 1: text in a numeric variable must be ASCII"),
        (
            "CALL S(A)\nEND\nSUBROUTINE S(X)\nREAL*8 X\nX=1",
            r"line 1: A is REAL\*4, but is passed for X, which is REAL\*8",
        ),
    ],
    ids=["range", "equivalence", "complex", "logical", "accent", "precision"],
)
def test_what_would_go_wrong_is_refused_with_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_sources([punch(tmp_path / "job.f", f"{text}\nEND")], IBM)


COMPILE = """\
//STILSON JOB (1234,5),'A NAME',
//             CLASS=A
/*JOBPARM LINES=5
//* FIT A LINE
//FIT EXEC FORTGCLG
//FORT.SYSIN DD *
"""
LINK = "/*\n//LKED.LIB DD DSN=NONLIN,DISP=SHR\n//LKED.SYSIN DD *\n INCLUDE LIB(NONLIN)\n/*\n"
GO = "//GO.FT07F001 DD SYSOUT=B\n//GO.SYSIN DD *\n"
END = "/*\n//\n"


@pytest.fixture
def texts(tmp_path):
    """A deck and a source, whose TRANS reads cards until the end of the file."""
    body = "1 READ(5,*,END=2)SCALE\nDO 3 I=1,NOBS\n3 Y(I)=SCALE*Y(I)\nGOTO 1\n2 RETURN"
    job(tmp_path, line() + subroutine("TRANS(B)", body), rest="2\n5\n")
    return {name[:4]: (tmp_path / name).read_text() for name in ("deck", "func.f")}


@pytest.mark.parametrize(
    "files",
    [
        [COMPILE + "{func}" + LINK + GO + "{deck}" + END],
        [GO + "{deck}" + END, COMPILE + "{func}" + LINK],
        ["{deck}/*\n", "{func}/*\n//\n"],
        ["// EXEC FORTGCLG\n//SYSIN DD *\n{func}//GO.FT05F001 DD *\n{deck}"],
    ],
    ids=["one file", "two files", "only the ends", "no ends"],
)
def test_job_control_cards_are_passed_over(files, texts, tmp_path):
    paths = [tmp_path / f"part{number}" for number in range(len(files))]
    for path, text in zip(paths, files, strict=True):
        path.write_text(text.format(**texts))
    done, (x, y) = run("nonlin", *paths), points(6)
    assert estimates(done) == best_line(x, 10 * y)
    assert done.stdout.startswith("A LINE\n")
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GO + "{deck}//GO.FT08F001 DD *\n1.0\n", "card 16: the cards of GO.FT08F001 cannot"),
        (COMPILE + "{func}" + END, "there are no data between the job control cards"),
        (GO + "TITLE\n  6  2  1 7\n", "card 4, column 11 (the method)"),
    ],
    ids=["another unit", "no data", "card numbers"],
)
def test_a_fault_between_job_control_cards_is_placed(text, message, texts, tmp_path, capfd):
    (tmp_path / "job").write_text(text.format(**texts))
    assert nonlin(["run", str(tmp_path / "job"), "--model", "b1 + b2*x1"]) == 2
    assert message in capfd.readouterr().err


def test_a_main_program_of_the_jobs_is_not_left_out_in_silence(tmp_path):
    done = run("nonlin", *job(tmp_path, f"STOP 5\nEND\n{line()}"))
    assert estimates(done) == best_line(*points(6))
    assert "main program is not run" in done.stderr
