"""An SBML model of Level 2 or 3 as differential equations (Hucka et al. 2019, section 4.11.7)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import libsbml

from legacyfit._errors import InputError
from legacyfit._files import read_text
from legacyfit._formula import parse
from odeparest_py._petab.files import MAX_BYTES
from odeparest_py._petab.mathml import Term, Writer, number
from odeparest_py._petab.names import TIME, enclosed, own_name, written


class Amount(NamedTuple):
    """The state that stands in for a concentration, where the compartment's size may change."""

    state: str
    compartment: str


@dataclass
class Model:
    """Formulas, by the name that each defines.

    Attributes:
        slopes: The derivative of each state.
        rules: What holds at all times: assignment rules, and the rates of reactions.
        values: The value at time 0 of each state and constant that has one. A name in such a
            formula means its own value at time 0.
        names: All that the model declares.
        species: The names of its species.
        amounts: The species that are integrated as amounts, though they stand for concentrations.
    """

    slopes: dict[str, str] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    names: set[str] = field(default_factory=set)
    species: list[str] = field(default_factory=list)
    amounts: dict[str, Amount] = field(default_factory=dict)


def read_model(path: str) -> Model:
    document = libsbml.readSBMLFromString(read_text(path, max_bytes=MAX_BYTES))
    try:
        _refuse_unreadable(document)
        _refuse_unsupported(document.getModel())
        return _Translation(document.getModel()).model()
    except InputError as error:
        raise InputError(f"{path}: ", error) from None


def _refuse_unreadable(document: Any) -> None:
    for fault in map(document.getError, range(document.getNumErrors())):
        if fault.isError() or fault.isFatal():
            raise InputError(f"line {fault.getLine()}: invalid SBML: {fault.getShortMessage()}")
    if document.getModel() is None:
        raise InputError("there is no model")
    if document.getLevel() < 2:
        raise InputError("SBML Level 1 is not supported")
    # Editors declare packages that they do not use. One that is not required, such as a layout,
    # leaves the mathematics alone, and so does a port, which only offers a name to other models.
    for element in document.getListOfAllElements():
        package = element.getPackageName()
        is_port = element.getElementName() in ("port", "listOfPorts")
        if package != "core" and document.getPackageRequired(package) and not is_port:
            cause = f"the SBML package {package!r} is not supported"
            raise InputError(f"line {element.getLine()}: {cause}")


def _refuse_unsupported(sbml: Any) -> None:
    features = {
        "events": list(sbml.getListOfEvents()),
        "algebraic rules": [rule for rule in sbml.getListOfRules() if rule.isAlgebraic()],
        "constraints": list(sbml.getListOfConstraints()),
        "fast reactions": [one for one in sbml.getListOfReactions() if one.getFast()],
    }
    for feature, found in features.items():
        if found:
            raise InputError(f"line {found[0].getLine()}: {feature} are not supported")


class _Translation:
    def __init__(self, sbml: Any) -> None:
        self._sbml = sbml
        self._functions = {one.getId(): one for one in sbml.getListOfFunctionDefinitions()}
        self._model = Model()
        self._places: dict[str, str] = {}  # of the formulas, for a message about their names
        self._flows: dict[str, list[str]] = defaultdict(list)  # signed terms, for each species

    def model(self) -> Model:
        self._read_constants()
        self._read_reactions()
        self._read_assignments()
        for species in self._sbml.getListOfSpecies():
            self._read_species(species)
        self._refuse_unknown_names()
        return self._model

    def _declare(self, element: Any, value: float | None = None) -> str:
        name = own_name(element.getId())
        if name in self._model.names:
            raise InputError(f"line {element.getLine()}: {element.getId()!r} is defined twice")
        self._model.names.add(name)
        # libSBML gives NaN for no value. A table may still give one, also in place of infinity.
        if value is not None and abs(value) < float("inf"):
            self._model.values[name] = number(value).text
        return name

    def _formula(self, element: Any, bound: Mapping[str, Term] | None = None) -> str:
        place = f"line {element.getLine()}, {element.getElementName()}"
        if element.getMath() is None:
            raise InputError(f"{place}: there is no formula")
        try:
            text = Writer(self._functions).term(element.getMath(), bound or {}).text
        except InputError as error:
            raise InputError(f"{place}: ", error) from None
        self._places[parse(text, place).text] = place
        return text

    def _read_constants(self) -> None:
        for compartment in self._sbml.getListOfCompartments():
            self._declare(compartment, compartment.getSize() if compartment.isSetSize() else None)
        for parameter in self._sbml.getListOfParameters():
            self._declare(parameter, parameter.getValue() if parameter.isSetValue() else None)

    def _read_reactions(self) -> None:
        for reaction in self._sbml.getListOfReactions():
            rate = self._declare(reaction)
            self._model.rules[rate] = self._rate(reaction)
            sides = {"-": reaction.getListOfReactants(), "+": reaction.getListOfProducts()}
            for sign, references in sides.items():
                for reference in references:
                    species = reference.getSpecies()
                    if self._sbml.getSpecies(species) is None:
                        raise InputError(f"line {reference.getLine()}: {species!r} is no species")
                    flow = _product(self._stoichiometry(reference), written(rate))
                    self._flows[own_name(species)].append(f"{sign} {flow}")

    def _rate(self, reaction: Any) -> str:
        law = reaction.getKineticLaw()
        if law is None:
            raise InputError(f"line {reaction.getLine()}: the reaction has no kinetic law")
        local = {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            if not parameter.isSetValue():
                raise InputError(f"line {parameter.getLine()}: the local parameter has no value")
            local[parameter.getId()] = number(parameter.getValue())
        return self._formula(law, local)

    def _stoichiometry(self, reference: Any) -> str:
        if reference.isSetStoichiometryMath():
            return self._formula(reference.getStoichiometryMath())
        if reference.isSetId():  # a rule or an assignment may set it
            return written(self._declare(reference, reference.getStoichiometry()))
        if self._sbml.getLevel() > 2 and not reference.isSetStoichiometry():
            raise InputError(f"line {reference.getLine()}: there is no stoichiometry")
        return number(reference.getStoichiometry()).text

    def _read_assignments(self) -> None:
        model = self._model
        for assignment in self._sbml.getListOfInitialAssignments():
            model.values[own_name(assignment.getSymbol())] = self._formula(assignment)
        for rule in self._sbml.getListOfRules():
            name = own_name(rule.getVariable())
            if name in model.slopes or name in model.rules:
                raise InputError(f"line {rule.getLine()}: {rule.getVariable()!r} has two rules")
            if rule.isRate():
                model.slopes[name] = self._formula(rule)
            else:
                model.rules[name] = self._formula(rule)
                model.values.pop(name, None)

    def _read_species(self, species: Any) -> None:
        model = self._model
        name = self._declare(species)
        model.species.append(name)
        compartment = self._sbml.getCompartment(species.getCompartment())
        if compartment is None:
            raise InputError(f"line {species.getLine()}: the species is in no compartment")
        size = own_name(compartment.getId())
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        is_concentration = not (species.getHasOnlySubstanceUnits() or is_point)
        if name in model.rules:
            return
        if name not in model.values:
            self._set_initial(species, name, written(size), is_concentration)
        if name in model.slopes:
            return

        flow = self._net_flow(species, name)
        if is_concentration and (size in model.rules or size in model.slopes):
            self._integrate_amount(name, size, flow or "0")
        elif flow and is_concentration:
            model.slopes[name] = f"{enclosed(flow)}/{written(size)}"
        elif flow:
            model.slopes[name] = flow

    def _set_initial(self, species: Any, name: str, size: str, is_concentration: bool) -> None:
        if species.isSetInitialConcentration():
            value = number(species.getInitialConcentration()).text
            self._model.values[name] = value if is_concentration else _product(value, size)
        elif species.isSetInitialAmount():
            value = number(species.getInitialAmount()).text
            self._model.values[name] = f"{value}/{size}" if is_concentration else value

    def _net_flow(self, species: Any, name: str) -> str:
        """Return the change that the reactions make to the amount; "" if they make none."""
        if species.getBoundaryCondition() or species.getConstant() or not self._flows[name]:
            return ""
        flow = " ".join(self._flows[name]).removeprefix("+ ")
        if factor := species.getConversionFactor() or self._sbml.getConversionFactor():
            return _product(written(own_name(factor)), flow)
        return flow

    def _integrate_amount(self, name: str, size: str, flow: str) -> None:
        """A change of size dilutes the species, but leaves its amount alone."""
        model = self._model
        amount = Amount(f"amount of {name}", size)
        model.amounts[name] = amount
        model.slopes[amount.state] = flow
        model.rules[name] = f"{written(amount.state)}/{written(size)}"
        if name in model.values:
            model.values[amount.state] = _product(model.values.pop(name), written(size))

    def _refuse_unknown_names(self) -> None:
        model = self._model
        for text, place in self._places.items():
            for name in parse(text).all_names:
                if name != TIME and name not in model.names:
                    raise InputError(f"{place}: {name!r} is not defined")
        states = {amount.state for amount in model.amounts.values()}
        for name in (*model.slopes, *model.rules, *model.values):
            if name not in model.names and name not in states:
                raise InputError(f"a rule or an assignment sets {name!r}, which is not defined")


def _product(factor: str, formula: str) -> str:
    if factor == "1":
        return formula
    return f"{enclosed(factor)}*{enclosed(formula)}"
