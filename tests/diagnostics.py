"""Check diagnostics by their codes and values, so that rewording one breaks no other test."""

import warnings
from contextlib import contextmanager

import jaxmurphy as jm


def codes(result):
    """The codes of a result's notes and warnings, in order."""
    return result.diagnostics["code"].tolist()


def having(result, code):
    """The diagnostics with this code, of a result or in a list."""
    records = result if isinstance(result, list) else result.diagnostic_records
    return [diagnostic for diagnostic in records if diagnostic.code == code]


def values_of(result, code):
    """The values of the one diagnostic with this code."""
    (diagnostic,) = having(result, code)
    return diagnostic.values


@contextmanager
def warns(*expected_codes, **expected_values):
    """Like `pytest.warns`: just these codes must be issued, and one of them with the given values.

    It yields the list of all diagnostics that were issued, which is filled when the block ends.
    """
    issued = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jm.DataWarning)
        yield issued
    issued += [x.message.diagnostic for x in caught if x.category is jm.DataWarning]
    assert {x.code for x in issued} == set(expected_codes), issued
    assert any(
        all(x.values.get(name) == value for name, value in expected_values.items()) for x in issued
    ), issued


@contextmanager
def tolerating(*codes):
    """Within this block, warnings with these codes may be issued. Any other fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jm.DataWarning)
        yield
    issued = [x.message.diagnostic for x in caught if x.category is jm.DataWarning]
    unexpected = [diagnostic for diagnostic in issued if diagnostic.code not in codes]
    assert not unexpected, unexpected
