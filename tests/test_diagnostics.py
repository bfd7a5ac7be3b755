"""Notes and warnings as data: their table, their options' spelling, and their catalogue."""

import json
import pickle
import pkgutil
from importlib import import_module
from inspect import signature

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy import messages
from jaxmurphy._utils.diagnostic import Message
from jaxmurphy._utils.option_spelling import flag_of, options_as_flags, spell
from jaxmurphy.cli.app import app

MESSAGES = [
    value
    for module in pkgutil.iter_modules(messages.__path__)
    for value in vars(import_module(f"jaxmurphy.messages.{module.name}")).values()
    if isinstance(value, Message)
]

SIGNAL, NOISE = np.random.default_rng(0).normal(size=(2, 80))
TABLE = pd.DataFrame({"y": SIGNAL + NOISE, "old": 0.0, "new": SIGNAL, "remark": "fine"})
TABLE.loc[3, "y"] = np.nan

pytestmark = pytest.mark.tolerates("too_few_resamples", "missing_values_omitted")


def test_each_message_has_a_code_of_its_own_an_example_and_an_option_that_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    only_in_python = {None, *signature(jm.diebold_mariano).parameters}
    assert len({message.code for message in set(MESSAGES)}) == len(set(MESSAGES)) > 100
    for message in MESSAGES:
        assert f"{message.code}(" in message.__doc__, message
        assert message.option in only_in_python or flag_of(message.option) in flags, message


@pytest.mark.parametrize(
    "make",
    [
        lambda: jm.read_forecasts(TABLE, "y", nan_policy="omit"),
        lambda: jm.evaluate(TABLE, "y", jm.Mean(), n_resamples=9),
        lambda: jm.compare(TABLE, "y", jm.Mean(), n_resamples=9, nan_policy="omit"),
    ],
)
def test_the_notes_and_the_warnings_are_the_texts_of_the_diagnostics(make):
    result = pickle.loads(pickle.dumps(make()))
    table = result.diagnostics
    assert list(table) == ["code", "kind", "text", "option"]
    assert {"read", "left_out", "warning"} <= set(table["kind"])
    assert list(result.warnings) == table.query("kind == 'warning'")["text"].tolist()
    assert list(result.notes) == table.query("kind != 'warning'")["text"].tolist()


def test_the_option_that_settles_it_is_a_keyword_in_python_and_a_flag_in_a_command(tmp_path):
    in_python = jm.evaluate(TABLE, "y", jm.Mean(), n_resamples=9).to_dict()["diagnostics"]
    TABLE.to_csv(path := tmp_path / "f.csv", index=False)
    command = ["evaluate", str(path), "--mean", "--resamples", "9", "--json"]
    printed = json.loads(CliRunner().invoke(app, command).stdout)["diagnostics"]
    for records, option in (in_python, "n_resamples"), (printed, "--resamples"):
        assert {x["code"]: x["option"] for x in records}["too_few_resamples"] == option


def test_a_users_text_stays_one_value_in_a_suggested_option():
    value = 'a "b"; rm'
    assert eval(f"dict({spell('groups', value)})") == {"groups": value}
    with options_as_flags():
        assert spell("groups", value) == """--group 'a "b"; rm'"""
