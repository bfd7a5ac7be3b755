"""The public table of a result's notes and warnings."""

from collections.abc import Iterable

import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic


def tabulate_diagnostics(diagnostics: Iterable[Diagnostic]) -> pd.DataFrame:
    """Return notes and warnings as a DataFrame, with each one's code, kind, text and option.

    The `option` is the keyword with which a user can settle the matter, or None if there is none.
    """
    rows = [(x.code, x.kind.value, x.text, x.option) for x in diagnostics]
    return pd.DataFrame(rows, columns=["code", "kind", "text", "option"], dtype=object)
