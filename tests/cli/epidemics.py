"""Small cases for the tests of the analysis."""

import json

import numpy as np


def case_text(compartments, infected, flows, parameters, initial):
    model = {"compartments": compartments.split(), "infected": infected.split()}
    tables = {"model": model, "flows": flows, "parameters": parameters, "initial": initial}
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for name, table in tables.items()
    )


def sir_with(flows, **parameters):
    basic = {"infection": "S -> I: beta * S * I / N", "recovery": "I -> R: gamma * I"}
    parameters = {"beta": 0.5, "gamma": 0.2, **parameters}
    return case_text("S I R", "I", {**basic, **flows}, parameters, {"S": 990, "I": 10})


SIR = sir_with({})
SIRS = sir_with({"waning": "R -> S: 0.05 * R"})
VITAL = sir_with(
    {"birth": "-> S: mu * N", **{f"death_{name}": f"{name} ->: mu * {name}" for name in "SIR"}},
    mu=0.01,
)


def call(epifront, command, text, changes, options):
    """Writes the text to case.toml, and returns the command's JSON for the changed case."""
    epifront.write("case.toml", text)
    return epifront.json(command, "case.toml", *(f"--set={change}" for change in changes), *options)


def analyze(epifront, text, *changes, options=()):
    return call(epifront, "analyze", text, changes, options)


def run(epifront, text, *changes):
    return call(epifront, "run", text, changes, ())


def eigenvalues(equilibrium):
    return np.sort_complex([complex(z["real"], z["imag"]) for z in equilibrium["eigenvalues"]])
