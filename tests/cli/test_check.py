import json

import numpy as np
import pytest
from typer.testing import CliRunner

from jaxmurphy.cli import check
from jaxmurphy.cli.app import app
from tests import reference, reference_scan

STORED = json.loads(check.STORED.read_text())


def test_the_stored_values_are_those_of_brute_force():
    series, indices = check.make_sample(), reference.drawn_resamples(0, 10, 3, check.ROWS)
    expected = {
        x: reference.statistics(*series, check.FUNCTIONALS[x], indices, x) for x in ("sup", "area")
    }
    blocks, signs = reference_scan.blocks(check.ROWS, 100), reference_scan.drawn_signs(0, 100, 3)
    expected["scan"] = reference_scan.scores(*series, check.FUNCTIONALS["scan"], blocks, signs)[
        1
    ].max(axis=0)
    for name, values in expected.items():
        assert [STORED[name]["statistic"], *STORED[name]["draws"][:3]] == pytest.approx(values)


@pytest.mark.slow
def test_the_command_passes_here_and_exits_with_1_on_any_mismatch(tmp_path, monkeypatch):
    result = CliRunner().invoke(app, ["check"], catch_exceptions=False)
    assert (result.exit_code, result.stdout.count(" ok ")) == (0, 8)
    assert result.stdout.startswith("Device: cpu")

    wrong = json.loads(json.dumps(STORED))
    wrong["sup"]["statistic"] += 1e-6  # too little for float32 to notice
    wrong["area"]["pvalue"] -= 0.01
    wrong["scan"]["draws"][:3] = [np.nan] * 3
    (tmp_path / "check.json").write_text(json.dumps(wrong))
    monkeypatch.setattr(check, "STORED", tmp_path / "check.json")
    result = CliRunner().invoke(app, ["check"], catch_exceptions=False)
    assert result.exit_code == 1
    assert "Mismatches: 5 of 8." in result.stdout
