"""The public table of a result's notes and warnings."""

from collections.abc import Iterable

import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic


def tabulate_diagnostics(diagnostics: Iterable[Diagnostic]) -> pd.DataFrame:
    """Return a row for each diagnostic. Its `option` is None if no option settles it."""
    rows = [(x.code, x.kind.value, x.text, x.option) for x in diagnostics]
    return pd.DataFrame(rows, columns=["code", "kind", "text", "option"], dtype=object)
