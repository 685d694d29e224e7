import subprocess

from legacyfit._fortran.fields import e_field, f_field, i_field

VALUES = [0.0, -0.0, 0.5, -1e-5, 0.125, 9.999999, -123456.789, 1e-100, 3e200, float("inf")]
PROGRAM = """
double precision x
do while (.true.)
  read (*, *, end=9) x
  write (*, '(f8.3, f4.3, f7.0, e11.5, d14.5, 1p, e16.8, e9.1)') x, x, x, x, x, x, x
end do
9 write (*, '(2i3)') -12, 1234
end
"""


def test_fields_are_those_of_a_fortran_compiler(gfortran, tmp_path):
    (tmp_path / "fields.f90").write_text(PROGRAM)
    subprocess.run(["gfortran", "fields.f90", "-o", "fields"], cwd=tmp_path, check=True)
    cards = "\n".join(map(repr, VALUES)) + "\n"
    printed = subprocess.check_output([tmp_path / "fields"], input=cards, text=True)
    ours = [
        f"{f_field(x, 8, 3)}{f_field(x, 4, 3)}{f_field(x, 7, 0)}{e_field(x, 11, 5)}"
        f"{e_field(x, 14, 5, letter='D')}{e_field(x, 16, 8, scale=1)}{e_field(x, 9, 1, scale=1)}"
        for x in VALUES
    ]
    assert [*ours, i_field(-12, 3) + i_field(1234, 3)] == printed.splitlines()
