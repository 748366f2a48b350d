"""Reads a certificate's claim, and hands its evidence to the module for that kind."""

import json
from collections.abc import Iterator
from typing import Any

from flint import ctx

from ._box import check_edges, nominal_point, read_points
from ._controller import Formula, Pid
from ._costs import check_above, check_below, read_goals
from ._document import Field
from ._idle import check_idle_cases
from ._matrices import Matrix
from ._obstructions import check_obstruction
from ._placement import check_placed, check_unplaceable, read_poles
from ._problem import LIMITS, Problem, read_problem
from ._sweeps import check_sweeps
from ._verdict import InvalidError, MalformedError, Verdict, expect, require
from ._witnesses import check_witnesses

# The bits of the balls that enclose irrational numbers. A comparison of balls is true only where it is certain, so too
# few bits could make a valid certificate fail, but never a false one pass.
_PRECISION = 512
_NEW_KINDS = ("exact-sector", "idle-cases", "cover")
_STATEMENTS = {
    "stabilized": "K is allowed, and u = -K y puts every pole of every plant's loop in the region",
    "infeasible": "no allowed gain puts every pole of every plant's loop in the region",
    "placed": "K is allowed, and u = -K y gives the loop these poles, within the tolerance",
    "unplaceable": "no allowed gain gives the loop these poles",
}


def judge(content: bytes) -> Verdict:
    claim = ""
    try:
        document = Field.parse(content)
        with ctx.workprec(_PRECISION):
            document["format"].text("1", "2")
            problem = read_problem(document)
            claim = _describe(document, problem)
            _check_format(document, problem)
            _check(document, problem)
        document.expect_all_read()
    except InvalidError as error:
        return Verdict("invalid", claim, str(error))
    except ZeroDivisionError:
        return Verdict("invalid", claim, "a formula divides by zero at the values that the certificate gives it")
    except MalformedError as error:
        return Verdict("malformed", reason=str(error))
    except RecursionError:
        return Verdict("malformed", reason="the file is nested too deeply")
    return Verdict("valid", claim)


def _check(document: Field, problem: Problem) -> None:
    claim, evidence = document["claim"].text(*_STATEMENTS), document["evidence"]
    can_be_minimal = claim == "stabilized" and not problem.has_delays
    expect(can_be_minimal or not document.get("minimal"), "the key minimal has no meaning for this claim")
    require(claim == "stabilized" or not problem.sampling, "with a period, only a stabilizing gain can be proved")
    costs = document.get("costs")
    if claim == "stabilized":
        gain = problem.read_gain(document["K"])
        _check_stabilized(problem, gain, document.flag("minimal"), evidence)
        if costs:
            goals = read_goals(costs, can_have_objective=True)
            check_above(problem, gain, goals, costs)
            if goals.low is not None:
                check_below(problem, goals, costs["below"])
    elif claim == "infeasible" and costs:
        check_below(problem, read_goals(costs, can_have_objective=False), evidence)
    elif claim == "infeasible":
        _check_infeasible(problem, evidence)
    else:
        expect(not costs, "a claim about placed poles has no costs")
        require(not (problem.has_delays or problem.box), "poles are placed only without delays and ranges")
        require(not isinstance(problem.controller, Formula), "poles are not placed with a formula")
        require(len(problem.plants) == 1, "poles are placed for one plant")
        has_region = any(document["constraints"].get(key) for key in ("decay", "damping", "radius"))
        require(not has_region, "a claim about placed poles says nothing of a region")
        poles = read_poles(document["poles"])
        if claim == "placed":
            check_placed(problem, problem.read_gain(document["K"]), poles, evidence)
        else:
            check_unplaceable(problem, poles, evidence)


def _check_stabilized(problem: Problem, gain: Matrix, is_minimal: bool, evidence: Field) -> None:
    if problem.box:
        evidence["kind"].text("box")
        # The edges are those of the rounded sector, so the nominal poles must be inside that one.
        require("exact-sector" not in _kinds(evidence.value), "a box allows no exact sector")
        _check_stabilized(problem.at([nominal_point(problem.box)]), gain, is_minimal, evidence["nominal"])
        check_edges(problem, gain, evidence)
    elif problem.has_delays:
        evidence["kind"].text("sweeps")
        check_sweeps(problem, gain, evidence)
    else:
        evidence["kind"].text("witnesses")
        check_witnesses(problem, gain, is_minimal, evidence)


def _check_infeasible(problem: Problem, evidence: Field) -> None:
    if problem.box:
        _check_infeasible(read_points(problem, evidence), evidence["evidence"])
    elif evidence["kind"].text() == "idle-cases":
        check_idle_cases(problem, evidence)
    else:
        check_obstruction(problem, evidence)


def _kinds(value: Any) -> Iterator[Any]:
    """The kinds of some evidence and of all that is nested in it."""
    if isinstance(value, dict):
        yield value.get("kind")
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else []:
        yield from _kinds(item)


def _check_format(document: Field, problem: Problem) -> None:
    if sign := document.get("sign"):
        sign.text("u = -K y")
    law = problem.controller
    is_new_law = isinstance(law, Formula) or (isinstance(law, Pid) and (law.terms == "pd" or law.is_ideal))
    is_new_evidence = any(kind in _NEW_KINDS for kind in _kinds(document["evidence"].value))
    is_new = is_new_law or is_new_evidence or document.flag("minimal") or problem.has_delays or problem.box
    needed = "2" if is_new or document.get("costs") else "1"
    expect(document["format"].text() == needed, f"what this file holds has format {needed}")


def _describe(document: Field, problem: Problem) -> str:
    """The statement, and each of its conditions as the file has it."""
    claim, evidence = document["claim"].text(*_STATEMENTS), document["evidence"]
    lines = [f"{claim}: {_STATEMENTS[claim]}"]
    if problem.box:
        lines[0] += ", for all constant parameters in their ranges"
    costs = document.get("costs")
    lines += _describe_costs(claim, costs) if costs else []
    if isinstance(problem.controller, Pid):
        if any(kind in ("idle-cases", "covers") for kind in _kinds(document.value)):
            lines.append('"no gain" means none whose Ki and Kd use every state of their nonzero rows and columns')
        elif document.flag("minimal") or problem.has_delays or costs:
            lines.append("the controller is its minimal realization")
        else:
            lines.append("the controller has all its states, even where a gain leaves one idle")
    shown = {key: document.value.get(key) for key in ("K", "poles")} | {"tolerance": evidence.get("tolerance")}
    shown["tolerance"] = shown["tolerance"] and shown["tolerance"].value
    shown |= document["constraints"].value
    shown |= {key: costs.value.get(key) for key in ("limits", "weights")} if costs else {}
    for number, plant in enumerate(document["plants"].items(), 1):
        shown |= {
            f"plant {number}, {key}": plant.value.get(key) for key in ("name", "dt", "delay", "parameters", *LIMITS)
        }
    lines += [f"{key}: {json.dumps(value)}".replace('"', "") for key, value in shown.items() if value is not None]
    return "\n".join(lines)


def _describe_costs(claim: str, costs: Field) -> Iterator[str]:
    if costs.get("limits"):
        yield "K keeps each plant's costs within the limits" if claim == "stabilized" else "and keeps within the limits"
    if objective := costs.get("objective"):
        name = f"{objective.text()} (its {costs['combine'].text()} over the plants)"
        if high := costs.get("high"):
            yield f"for K, {name} is at most {high.text()}"
        if low := costs.get("low"):
            yield f"no gain that meets all these conditions brings {name} below {low.text()}"
