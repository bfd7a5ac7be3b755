import ast
import inspect
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import jaxmurphy as jm
from jaxmurphy import functionals
from jaxmurphy._utils import jit

ROOT = Path(jm.__file__).parent

# A module may import from its own package, and from any in an earlier line.
LAYERS = [
    ["errors"],
    ["_utils"],
    ["losses", "messages"],
    ["functionals"],
    ["core"],
    ["summary"],
    ["judging"],  # before `cases`, so that nothing that infers from a summary can reach a row
    ["cases", "forecasters"],
    ["summing"],
    ["inference", "io"],
    ["curves", "schema"],
    ["calibration"],
    ["comparison"],
    ["evaluation", "simulation"],
    ["display"],
    ["cli"],
    ["__main__", "__init__"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
INFERRING = ["summary", "judging"]
FILES = sorted(ROOT.rglob("*.py"))


def nodes(file, kind):
    return [node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, kind)]


def imports(file):
    yield from (alias.name for node in nodes(file, ast.Import) for alias in node.names)
    for node in nodes(file, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)


def views_in_methods(file):
    """A result's own `plot` or `to_html` loads `display`, but only once it is called."""
    inside = [node for own in nodes(file, ast.ClassDef) for node in ast.walk(own)]
    found = [x for x in inside if isinstance(x, ast.ImportFrom) and ".display." in x.module]
    return Counter(f"{node.module}.{alias.name}" for node in found for alias in node.names)


def test_imports_point_one_way():
    for file in FILES:
        home = file.relative_to(ROOT).parts[0].removesuffix(".py")
        for name in Counter(imports(file)) - views_in_methods(file):
            package, target, *_ = [*name.split("."), ""]
            if package == "jaxmurphy" and target not in (home, "__version__", ""):
                assert DEPTH[target] < DEPTH[home], f"{file} imports {name}"
            if home in ("core", "forecasters", "losses", "functionals"):
                assert package not in ("pandas", "pathlib", "matplotlib", "rich"), file


def test_a_folder_holds_at_most_twenty_modules():
    assert max(Counter(file.parent for file in FILES).values()) <= 20


def test_no_two_modules_or_classes_share_a_name_and_no_import_needs_an_alias():
    modules = [file.parent.name if file.stem == "__init__" else file.stem for file in FILES]
    classes = [node.name for file in FILES for node in nodes(file, ast.ClassDef)]
    assert [x for x, count in Counter(modules + classes).items() if count > 1] == []
    aliases = {x.asname for file in FILES for x in nodes(file, ast.alias) if x.asname != x.name}
    assert aliases <= {None, "np", "jnp", "pd", "pa", "pc"}


def test_using_the_library_loads_no_extras_and_changes_no_setting():
    script = """
import sys, jax
before = dict(jax.config.values)
import jaxmurphy as jm
jm.compare, jm.core, jm.forecasters, jm.read_table, jm.simulate
assert not {"matplotlib", "typer"} & set(sys.modules)
assert before == jax.config.values
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "module", [jm, jm.core, jm.forecasters, jm.losses], ids=lambda x: x.__name__
)
def test_every_public_name_has_an_example(module):
    for name in module.__all__:
        found = getattr(module, name)
        assert inspect.ismodule(found) or ">>>" in found.__doc__, name


def test_a_compiler_option_that_xla_does_not_know_is_dropped(monkeypatch):
    monkeypatch.setitem(jit.OPTIONS, "xla_cpu_of_the_future", 1)
    assert jit.compiled()(lambda x: x + 1)(1) == 2


def test_no_package_uses_the_private_members_of_another():
    def private(name):
        return name.startswith("_") and not name.endswith("__")

    named_tuples = {"_asdict", "_fields", "_replace"}
    for file in ROOT.rglob("*.py"):
        assert not [name for name in imports(file) if private(name.rpartition(".")[2])], file
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Attribute) and private(node.attr):
                assert ast.unparse(node.value) in ("self", "os") or node.attr in named_tuples, file


def test_only_functionals_know_their_own_types():
    kinds = "|".join({*functionals.__all__} - {"Functional", "Knot", "require_functional"})
    for file in ROOT.rglob("*.py"):
        assert not re.search(rf"isinstance\([\w.]+, .*\b({kinds})\b", file.read_text()), file


def test_a_users_type_checker_catches_a_misspelt_choice_or_keyword(tmp_path):
    assert (ROOT / "py.typed").exists()
    calls = [
        f'jm.dominance_test([1], [2], [3], jm.Mean(), statistic="{x}")' for x in ("sup", "supp")
    ]
    calls += ['jm.evaluate("f.csv", grups="site")']
    (tmp_path / "user.py").write_text("\n".join(["import jaxmurphy as jm", *calls]))
    # Other libraries' types are skipped, which saves half a minute.
    settings = "[mypy]\nfollow_imports = skip\n[mypy-jaxmurphy.*]\nfollow_imports = silent\n"
    (tmp_path / "mypy.ini").write_text(settings)
    command = [sys.executable, "-m", "mypy", "user.py"]
    environment = os.environ | {"MYPYPATH": str(ROOT.parent)}
    found = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    errors = re.findall(r'user.py:(\d): error: .*?rgument "(\w+)"', found.stdout)
    assert errors == [("3", "statistic"), ("4", "grups")]


def test_what_infers_from_a_summary_cannot_reach_the_cases():
    modules = [".".join(x.relative_to(ROOT.parent).with_suffix("").parts) for x in FILES]
    modules = [name for name in modules if name.split(".")[1] in INFERRING]
    script = f"import sys, {', '.join(modules)}; assert 'jaxmurphy.cases' not in sys.modules"
    assert len(modules) > 20
    subprocess.run([sys.executable, "-c", script], check=True)


def test_no_view_decides_anything_by_a_diagnostics_text():
    """A text may be printed, joined or counted. It may not be compared, searched or taken apart."""
    texts = {"text", "text_under_heading", "notes", "warnings", "answer", "reason"}

    def is_text(node):
        return isinstance(node, ast.Attribute) and node.attr in texts

    for file in [x for x in FILES if {"display", "cli"} & set(x.relative_to(ROOT).parts)]:
        for node in nodes(file, ast.Compare):
            assert not any(map(is_text, [node.left, *node.comparators])), (file, node.lineno)
        for node in nodes(file, ast.Attribute):
            assert not (is_text(node.value) and hasattr(str, node.attr)), (file, node.lineno)
        for node in nodes(file, ast.Call):
            is_search = ast.unparse(node.func).startswith("re.")
            assert not (is_search and any(map(is_text, node.args))), (file, node.lineno)


def test_no_call_hands_on_its_locals():
    for file in FILES:
        assert "locals" not in [ast.unparse(node.func) for node in nodes(file, ast.Call)], file
