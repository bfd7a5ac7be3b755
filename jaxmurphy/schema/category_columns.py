"""Which column holds which label's probability, and probabilities from odds."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Categories
from jaxmurphy.messages.column_messages import odds_became_probabilities

APART = r"[-_. :]"


def label_places(functional: Categories, values: pd.Series) -> np.ndarray:
    """Where each value stands among the labels, or −1."""
    numbers, distinct = pd.factorize(values)
    return np.append(functional.places(distinct), -1)[numbers]


def by_stem(columns: list[Hashable], functional: Categories) -> dict[Hashable, list[Hashable]]:
    """The columns whose names end or start with a label, by the rest, if that has every label.

    Failing that, one letter stands for a word, as "H" for "home".
    """
    words = [re.split(f"{APART}+", str(label).strip()) for label in functional.labels]
    whole = [f"{APART}*".join(map(re.escape, own)) for own in words]
    initials = [rf"{re.escape(own[0][:1])}(?:[a-z]*)" for own in words]
    forms = [(f"(?P<stem>.*?){APART}*(?:{{}})", whole), (f"(?:{{}}){APART}*(?P<stem>.*)", whole)]
    forms += [(f"(?P<stem>.*){APART}(?:{{}})", initials)]
    forms += [("(?P<stem>.*)(?:{})", [re.escape(own[0][:1]) for own in words])]
    for form, patterns in forms:
        stems: dict[Hashable, dict[int, Hashable]] = {}
        for column in columns:
            fits = [re.fullmatch(form.format(x), str(column), re.IGNORECASE) for x in patterns]
            if found := [(x["stem"], place) for place, x in enumerate(fits) if x]:
                stem, place = min(found, key=lambda x: len(x[0]))  # "large_increase" is no increase
                stems.setdefault(stem or "forecast", {})[place] = column
        if complete := {x: own for x, own in stems.items() if len(own) == len(words)}:
            return {x: [own[place] for place in sorted(own)] for x, own in complete.items()}
    return {}


def in_label_order(name: str, columns: list[Hashable], functional: Categories) -> list[Hashable]:
    """By the labels in their names, or else as they were given."""
    if len(columns) != len(functional.labels):
        raise InputError(
            f"{name} needs a column for each of the labels {quoted(functional.labels)}, but has "
            f"{quoted(columns)}."
        )
    return next(iter(by_stem(columns, functional).values()), columns)


def from_odds(cases: Cases) -> Cases:
    """The inverses of decimal odds, over their sum. What that exceeds 1 by is the margin."""
    forecasts, margins = {}, {}
    for name, (source, odds) in zip(cases.forecasts, cases.series(), strict=False):
        if (low := odds < 1).any():
            raise cases.error(source, odds, low, "be decimal odds, which are 1 or more")
        totals = np.sum(1 / odds, axis=1, keepdims=True)
        forecasts[name] = 1 / odds / totals
        if not np.isnan(totals).all():
            margins[name] = float(np.nanmean(totals) - 1)
    return replace(cases, forecasts=forecasts).noting(odds_became_probabilities(margins))
