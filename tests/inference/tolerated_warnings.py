"""Let some warnings pass by their codes, as pytest's own filters can match only their text."""

import warnings
from contextlib import contextmanager

import pytest

import jaxmurphy as jm


@contextmanager
def tolerating(*codes):
    """Within this block, warnings with these codes may be issued. Any other fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jm.DataWarning)
        yield
    issued = [x.message.diagnostic for x in caught if x.category is jm.DataWarning]
    assert [diagnostic for diagnostic in issued if diagnostic.code not in codes] == []


def tolerated_in_module(*codes):
    """Return a fixture that runs each of a module's tests under `tolerating`. Give it any name."""

    @pytest.fixture(autouse=True)
    def tolerate():
        with tolerating(*codes):
            yield

    return tolerate
