"""SBML Level 3: the rate equations, for simulators such as COPASI and libRoadRunner."""

import dataclasses
import re
from typing import Any

from defusedxml import ElementTree

from jaxgrn.formats import native
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network

_NAMESPACE = "urn:jaxgrn:network"
_UNIT = "dimensionless"
_PICKER, _ONSET = "stimulated_input", "stimulus_onset"
_MATH = ("time", "pi", "avogadro", "exponentiale", "true", "false", "inf", "infinity", "nan", "notanumber")
_RESERVED = {*_MATH, "exp", "plus", "piecewise", "network", "cell", "beta", "gamma", "alpha", "stimulus"}
_OWN_ID = re.compile(rf"(node|production|decay)_\d+|{_PICKER}|{_ONSET}")


def dumps(network: Network) -> str:
    """A species and two reactions for each node, and the network file as the model's annotation."""
    return _libsbml().writeSBMLToString(_document(network))


def loads(text: str) -> Network:
    """The network in SBML that jaxgrn wrote, from a document that `markup.outline` has passed."""
    annotation = ElementTree.fromstring(text).find(f".//{{{_NAMESPACE}}}network")
    if annotation is None:
        raise InputError(
            "jaxgrn did not write this SBML, and rate laws in general do not reduce to signed links; "
            "export the network as GraphML, SIF or an edge list."
        )
    network = native.loads(annotation.text or "")
    declared = '<?xml version="1.0" encoding="UTF-8"?>\n' + re.sub(r"^<\?xml[^>]*>", "", text)
    if _equations(declared) != _equations(dumps(network)):
        raise InputError(
            "The SBML's equations or constants were edited after jaxgrn wrote it, and no longer match the "
            "network stored in it; make the change in the .json file, and export that again."
        )
    return network


def _libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError("SBML needs the extra `sbml`; run pip install 'jaxgrn[sbml]'.") from None
    return libsbml


def _document(network: Network) -> Any:
    document = _libsbml().SBMLDocument(3, 1)
    model = _set(document.createModel(), Id="network", TimeUnits=_UNIT, ExtentUnits=_UNIT)
    # In JSON's own escapes, the file needs none of XML's.
    stored = re.sub("[<>&]", lambda match: f"\\u{ord(match[0]):04x}", native.dumps(network))
    model.setAnnotation(f'<jaxgrn:network xmlns:jaxgrn="{_NAMESPACE}">{stored}</jaxgrn:network>')
    model.setNotes(
        f'<p xmlns="http://www.w3.org/1999/xhtml">Set {_PICKER} to k to stimulate the k-th species from the '
        f"time {_ONSET} on, or to 0 for no stimulus. Responses are scored after a transient of "
        f"{network.problem.transient:g}, over a span of {network.problem.span:g}.</p>"
    )
    _set(model.createCompartment(), Id="cell", Size=1.0, SpatialDimensions=3, Units=_UNIT, Constant=True)
    constants = dataclasses.asdict(network.problem.kinetics) | {_PICKER: 0.0, _ONSET: 0.0}
    initial = constants.pop("initial")
    for name, value in constants.items():
        _set(model.createParameter(), Id=name, Value=value, Units=_UNIT, Constant=True)

    ids = [_identifier(name, node) for node, name in enumerate(network.names)]
    for node, name in enumerate(network.names):
        # libSBML leaves an ampersand alone if it looks like the start of an escape.
        species = _set(
            model.createSpecies(), Id=ids[node], Name=name.replace("&", "&amp;"), Compartment="cell"
        )
        _set(species, InitialConcentration=initial, SubstanceUnits=_UNIT, HasOnlySubstanceUnits=False)
        _set(species, BoundaryCondition=False, Constant=False)
    for node in range(len(ids)):
        _add_reactions(model, network, node, ids)
    return document


def _add_reactions(model: Any, network: Network, node: int, ids: list[str]) -> None:
    regulators = {ids[j]: sign for j, sign in enumerate(network.matrix[node]) if sign}
    terms = [name if sign > 0 else f"-{name}" for name, sign in regulators.items()]
    if node < network.problem.inputs:
        terms.append(f"piecewise(stimulus, {_PICKER} == {node + 1} {_UNIT} && time >= {_ONSET}, 0 {_UNIT})")
    drive = f"plus({', '.join(terms)})" if len(terms) > 1 else terms[0] if terms else f"0 {_UNIT}"
    rate = f"1 {_UNIT} / (1 {_UNIT} + exp(-beta * {drive})) + alpha"

    production = _reaction(model, f"production_{node + 1}", rate)
    _set(production.createProduct(), Species=ids[node], Stoichiometry=1.0, Constant=True)
    for name in regulators:
        production.createModifier().setSpecies(name)
    decay = _reaction(model, f"decay_{node + 1}", f"gamma * {ids[node]}")
    _set(decay.createReactant(), Species=ids[node], Stoichiometry=1.0, Constant=True)


def _reaction(model: Any, identifier: str, rate: str) -> Any:
    reaction = _set(model.createReaction(), Id=identifier, Reversible=False, Fast=False)
    reaction.createKineticLaw().setMath(_libsbml().parseL3Formula(f"cell * ({rate})"))
    return reaction


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def _identifier(name: str, node: int) -> str:
    """The node's name if SBML allows it as an id and it means nothing else in the model."""
    free = name.lower() not in _RESERVED and not _OWN_ID.fullmatch(name)
    return name if free and name.isascii() and name.isidentifier() else f"node_{node + 1}"


def _equations(text: str) -> Any:
    """All that decides a model's traces, but for the choice of stimulus."""
    libsbml = _libsbml()
    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    if model is None:
        return None
    laws = [reaction.getKineticLaw() for reaction in model.getListOfReactions()]
    return (
        {p.getId(): p.getValue() for p in model.getListOfParameters() if p.getId() not in (_PICKER, _ONSET)},
        {species.getId(): species.getInitialConcentration() for species in model.getListOfSpecies()},
        [law and libsbml.formulaToL3String(law.getMath()) for law in laws],
        model.getNumRules() + model.getNumEvents() + model.getNumInitialAssignments(),
    )
