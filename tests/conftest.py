import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from tests.diagnostics import tolerating


@pytest.fixture(scope="session")
def data():
    """The folder of other people's files, which are not part of the project."""
    folder = os.environ.get("JAXMURPHY_DATA")
    if not folder:
        pytest.skip("JAXMURPHY_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def x64():
    import jax  # only now, as JAX reads its settings when it is imported

    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session", autouse=True)
def tracing_context():
    """A jitted function is traced anew under each value of this, and keeps its other traces."""
    import jax

    return jax.make_user_context()


@pytest.fixture
def accelerator_form(monkeypatch, tracing_context):
    """Take the branches meant for accelerators, on this CPU."""
    monkeypatch.setattr("jax.lax.platform_dependent", lambda *a, cpu, default: default(*a))
    with tracing_context(object()):
        yield


@pytest.fixture(autouse=True)
def tolerated_warnings(request):
    """Let a test issue the warnings whose codes its `tolerates` marks name. Any other fails it."""
    codes = [code for mark in request.node.iter_markers("tolerates") for code in mark.args]
    with tolerating(*codes) if codes else nullcontext():
        yield
