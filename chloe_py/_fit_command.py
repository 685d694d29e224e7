"""``chloe fit``: differential equations that are not stiff, from a time anywhere in the data."""

from argparse import ArgumentParser, Namespace

from chloe_py._fit import fit, pose
from legacyfit._cli.fit import fit_and_print, ode_request, options

_EXAMPLE = (
    "examples/fit/predation.csv --time t --initial prey=1,predator=0.3 "
    """--ode "prey' = prey*(a - b*predator)" --ode "predator' = predator*(b*prey - c)" """
    "--start a=1,b=1,c=1.3"
)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_ode(parser, _EXAMPLE)


def main(arguments: Namespace) -> int:
    request = ode_request(arguments)
    return fit_and_print(fit, request, arguments, pose)
