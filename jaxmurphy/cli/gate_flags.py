"""The gate on the command line: its flags, its lines of text and its entry in the JSON."""

import sys
import textwrap
from typing import Any

from jaxmurphy.cli.options import GateOptions, Outputs
from jaxmurphy.cli.parse_flags import parse_number
from jaxmurphy.cli.work import show_result
from jaxmurphy.comparison.to_json import plain
from jaxmurphy.display.text.terminal import terminal_width
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.evaluation_result import Evaluation
from jaxmurphy.judging.decisions.decision import Decision, choose_worst
from jaxmurphy.judging.decisions.gate import GateTerms


def parse_gate_terms(gate: GateOptions, benchmark: str | None) -> GateTerms:
    """Read --margin, --everywhere and --min-coverage into the conditions of the gate.

    The gate is the pass-or-fail check that --require asks for: is a forecast no worse than the
    `benchmark`? Raise an `InputError` if a value is out of range, or a flag lacks one that it
    needs.
    """
    has_terms = gate.margin is not None or gate.everywhere or gate.min_coverage is not None
    if has_terms and not gate.require:
        raise InputError("--margin, --everywhere and --min-coverage need --require NAME.")
    if gate.require and benchmark is None:
        raise InputError("--require needs --benchmark, which it must be no worse than.")
    margin = _parse_share("--margin", gate.margin)
    if abs(margin) >= 1 and "%" not in str(gate.margin):  # "5" most likely means 5%
        literal = f"{100 * margin:g}%"
        choices = f"{gate.margin}% or {literal}" if margin > 0 else f"{gate.margin}% for that gain"
        raise InputError(f"--margin {gate.margin} would mean {literal}. Write {choices}.")
    if margin <= -1:
        raise InputError(f"--margin must be above -100%, as no loss is under 0, got {gate.margin}.")
    min_coverage = _parse_share("--min-coverage", gate.min_coverage)
    if not 0 <= min_coverage <= 1:
        raise InputError(
            f"--min-coverage takes a share such as 0.9 or 90%, got {gate.min_coverage}."
        )
    return GateTerms(margin, gate.everywhere, min_coverage)


def _parse_share(flag: str, text: str | None) -> float:
    """Return text such as "0.05" or "5%" as a share, or 0 if the flag was not given."""
    text = text or "0"
    number = parse_number(text.removesuffix("%"))
    if isinstance(number, str) or not abs(number) < float("inf"):
        raise InputError(f'{flag} takes a share such as 0.05 or 5%, got "{text}".')
    return number / 100 if text.endswith("%") else number


def show_with_decisions(
    result: Evaluation, required: list[str], terms: GateTerms, outputs: Outputs, command: str
) -> bool:
    """Print an evaluation, and whether each required forecast is accepted. Return True if all are.

    `required` holds the names or patterns given to --require. A forecast is accepted if it is shown
    to be no worse than the benchmark, within `terms` such as the margin. `outputs` chooses text or
    JSON and the files to save, and `command` is the command line that they quote.
    """
    decisions = result.decide_each(required, terms)
    worst = choose_worst(decisions)
    name = required[0] if len(required) == len(decisions) == 1 else worst.forecast
    entry = _describe(worst) | {"forecast": name, **terms._asdict()}
    entry["decisions"] = [_describe(decision) for decision in decisions]
    show_result(result, outputs, command, extra_json={"gate": plain(entry)})
    for decision in decisions:
        line = repr(decision)
        if outputs.as_json:
            print(line, file=sys.stderr)
        else:
            print(f"\n{textwrap.fill(line, terminal_width(), break_on_hyphens=False)}")
    return bool(worst)


def _describe(decision: Decision) -> dict[str, Any]:
    """Return the decision to accept, reject or wait on one forecast, as a dict for the JSON."""
    return {
        "forecast": decision.forecast,
        "passed": bool(decision),
        "status": decision.status,
        "reason": decision.reason,
        "periods_needed": decision.periods_needed,
    }
