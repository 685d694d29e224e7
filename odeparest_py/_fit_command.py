"""``odeparest fit``: differential equations, stiff or not, from options or a PEtab problem."""

from argparse import ArgumentParser, Namespace

from legacyfit._cli.fit import fit_and_print, is_problem, ode_request, options, problem_request
from odeparest_py._fit import fit, pose
from odeparest_py._petab import read_with_files

_EXAMPLE = (
    "examples/fit/enzyme.csv --time t --initial s=1,c=0 --start m=1600,p=0.8,q=1.2 "
    """--ode "s' = p*c - (1-c)*s" --ode "c' = m*((1-c)*s - (p+q)*c)" --bounds m=0:,p=0:,q=0:"""
)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_ode(parser, _EXAMPLE, takes_problems=True)


def main(arguments: Namespace) -> int:
    if is_problem(arguments):
        request = problem_request(arguments, read_with_files)
    else:
        request = ode_request(arguments)
    return fit_and_print(fit, request, arguments, pose)
