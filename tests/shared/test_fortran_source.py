"""Reading Fortran: source forms, old dialects and declarations. No compiler is needed."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from legacyfit import InputError
from legacyfit._fortran.declarations import size_of
from legacyfit._fortran.dialects import BRLESC, IBM, STANDARD
from legacyfit._fortran.source import read_sources
from tests.shared.jobs import cards, punch

PROGRAM = cards("""
    SUBROUTINE S(A)
    DO 10 I=1,
    & 3
    10 A=A+1
    END
""")
STATEMENTS = [("", "SUBROUTINES(A)"), ("", "DO10I=1,3"), ("10", "A=A+1"), ("", "END")]


def read_source(path, dialect):
    return read_sources([path], dialect)[0]


def statements(path, dialect=STANDARD):
    return [(each.label, each.code) for each in read_source(path, dialect).statements]


def each_card(change):
    return "".join(f"{change(card)}\n" for card in PROGRAM.splitlines())


@pytest.mark.parametrize(
    "data",
    [
        PROGRAM.encode(),
        PROGRAM.replace("\n", "\r\n").encode("utf-8-sig"),
        PROGRAM.encode("utf-16"),
        PROGRAM.lower().encode() + b"\n  \n\n\x1a",
        PROGRAM.rstrip().encode(),
        f"C 計算、終了\n{PROGRAM}".encode("cp932"),
        each_card(lambda card: card.ljust(80)).encode(),
        each_card(lambda card: f"{card:<72}SUB 0010").encode(),
        each_card(lambda card: f"C it's a comment $\n{card} ! so's this").encode(),
        b"\tSUBROUTINE S(A)\n\tDO 10 I=1,\n\t1 3\n10\tA=A+1\n\tEND\n",
        b"subroutine s(a)\ndo 10 i=1, & ! more\n  3\n10 a=a+1; end\n",
    ],
)
def test_a_source_reads_the_same_however_it_was_saved(data, tmp_path):
    (tmp_path / "s.f").write_bytes(data)
    assert statements(tmp_path / "s.f") == STATEMENTS


def test_a_line_that_plainly_runs_past_column_72_is_read_whole(tmp_path):
    terms = "+".join(["ALPHA"] * 14)
    assert statements(punch(tmp_path / "s.f", f"X=F({terms})"))[0] == ("", f"X=F({terms})")


def test_an_included_file_is_read_in_place(tmp_path):
    (tmp_path / "sizes.inc").write_text(cards("PARAMETER (N=3)"))
    source = read_source(punch(tmp_path / "s.f", "INCLUDE 'SIZES.INC'\nEND"), STANDARD)
    places = [(each.code, each.place.line) for each in source.statements]
    assert places == [("PARAMETER(N=3)", 1), ("END", 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("      X=1\n  Y=2.0\n", "line 2: columns 1 to 6"),
        ("     1X=1\n", "line 1: column 6 marks a continuation"),
        ("      INCLUDE 's.f'\n", "nested more than 20 deep"),
        ("print *," + "(" * 150_000, "line 1: the statement is longer than the limit"),
    ],
    ids=["label field", "continuation", "include", "length"],
)
def test_what_is_no_fortran_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "s.f").write_text(text)
    with pytest.raises(InputError, match=message):
        read_source(tmp_path / "s.f", STANDARD)


def test_a_dollar_separates_statements_but_not_inside_a_literal(tmp_path):
    path = punch(tmp_path / "s.f", "4 FORMAT(5H $5 $,'$') $ A=1 $ 7 CALL P(2H$(,'$') $ END")
    assert statements(path, BRLESC) == [
        ("4", "FORMAT(',')"),
        ("", "A=1"),
        ("7", "CALLP(',')"),
        ("", "END"),
    ]


def test_a_dollar_is_a_letter_to_ibm(tmp_path):
    path = punch(tmp_path / "s.f", "IMPLICIT REAL*8(A-H,O-$)\n$X=A$+DARSIN($X)")
    assert statements(path, IBM) == [("", "IMPLICITREAL*8(A-H,O-Z)"), ("", "Z$X=A$+DASIN(Z$X)")]


def test_declarations_give_the_blank_common_and_the_sizes_of_arrays(tmp_path):
    text = """
        SUBROUTINE S(B,F)
        PARAMETER (N=020,M=3*N/2)
        REAL*8 Y(0:N),W
        COMMON /OWN/Q(2),R//X(M,2),Y
        COMMON Z
        REAL, DIMENSION(N+1) :: T, U(7)
        REALLY(2)=1
        END SUBROUTINE S
    """
    (unit,) = read_source(punch(tmp_path / "s.f", text), STANDARD).units
    assert unit.arguments == {"S": ["B", "F"]}
    assert unit.blank_common == ["X", "Y", "Z"]
    sizes = {name: size_of(array, unit.constants) for name, array in unit.arrays.items()}
    assert sizes == {"Y": 21, "Q": 2, "X": 60, "T": 21, "U": 7}


PIECES = ["      ", "     1", "\n", "\t", "10 ", "DO ", "IF(", "FORMAT(", "COMMON ", "SIGN1(", "3H"]
PIECES += [
    "\n      ",
    "DATA ",
    "REAL ",
    "READ ",
    "ENCODE(",
    "EQUIVALENCE(",
    "CALL A(",
    "Z1",
    "A(2)",
]


@given(st.lists(st.sampled_from([*PIECES, *"AB=$;(),'\"&!/*é"]), max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.f"
    path.write_text("".join(pieces), encoding="utf-8")
    for dialect in (STANDARD, BRLESC, IBM):
        with contextlib.suppress(InputError):
            source = read_source(path, dialect)
            assert source.text.count("# ") >= sum(len(u.statements) for u in source.units)
