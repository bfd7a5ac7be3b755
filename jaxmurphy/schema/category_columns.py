"""Forecasts of categories: which column holds which label's probability, and odds."""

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

# What may stand between the words of a column's name.
SEPARATOR = r"[-_. :]"


def find_label_positions(functional: Categories, values: pd.Series) -> np.ndarray:
    """Return each value's position among the functional's labels, or −1 if it is none of them."""
    codes, distinct = pd.factorize(values)
    # A missing value has the code −1, which picks the −1 that is appended.
    return np.append(functional.places(distinct), -1)[codes]


def group_by_category_stem(
    columns: list[Hashable], functional: Categories
) -> dict[Hashable, list[Hashable]]:
    """Group columns of category probabilities into forecasts, going by the columns' names.

    A name such as "elo_home" joins a category's label to a stem, "elo", which names the forecast.
    The result maps each stem to its columns, in the order of the labels. A stem counts only if it
    has a column for every label. The first way of spelling the labels that gives such a stem is
    used.

    >>> group_by_category_stem(["B365A", "B365H", "date"], Categories(["home", "away"]))
    {'B365': ['B365H', 'B365A']}
    """
    for patterns in _list_name_patterns(functional):
        columns_by_stem: dict[Hashable, dict[int, Hashable]] = {}
        for column in columns:
            fits = []
            for position, pattern in enumerate(patterns):
                match = re.fullmatch(pattern, str(column), re.IGNORECASE)
                if match:
                    fits.append((match["stem"], position))
            if fits:
                # The shortest stem wins, so that "large_increase" is not taken for "increase".
                stem, position = min(fits, key=lambda fit: len(fit[0]))
                columns_by_stem.setdefault(stem or "forecast", {})[position] = column
        complete = {
            stem: [by_position[position] for position in sorted(by_position)]
            for stem, by_position in columns_by_stem.items()
            if len(by_position) == len(patterns)
        }
        if complete:
            return complete
    return {}


def _list_name_patterns(functional: Categories) -> list[list[str]]:
    """Return the ways in which a column's name may hold a label, each as a pattern for each label.

    For the label "home" and the stem "elo" they match "elo_home", "home_elo", "elo_h" and "eloH".
    """
    label_words = [re.split(f"{SEPARATOR}+", str(label).strip()) for label in functional.labels]
    labels = [f"{SEPARATOR}*".join(map(re.escape, words)) for words in label_words]
    initials = [re.escape(words[0][:1]) for words in label_words]
    return [
        [f"(?P<stem>.*?){SEPARATOR}*(?:{label})" for label in labels],
        [f"(?:{label}){SEPARATOR}*(?P<stem>.*)" for label in labels],
        [f"(?P<stem>.*){SEPARATOR}(?:{initial}[a-z]*)" for initial in initials],
        [f"(?P<stem>.*)(?:{initial})" for initial in initials],
    ]


def order_columns_by_label(
    owner: str, columns: list[Hashable], functional: Categories
) -> list[Hashable]:
    """Return the columns in the labels' order if their names hold the labels, or else as given.

    Raises:
        InputError: unless there is a column for each label. It names the columns' `owner`.
    """
    if len(columns) != len(functional.labels):
        raise InputError(
            f"{owner} needs a column for each of the labels {quoted(functional.labels)}, but has "
            f"{quoted(columns)}."
        )
    return next(iter(group_by_category_stem(columns, functional).values()), columns)


def convert_odds_to_probabilities(cases: Cases) -> Cases:
    """Replace decimal odds by their inverses, scaled to sum to 1 in each case.

    A note gives each bookmaker's margin: the mean amount by which the inverses' sum exceeds 1.
    """
    probabilities = {}
    margins = {}
    for name, (source, odds) in zip(cases.forecasts, cases.series(), strict=False):
        is_too_low = odds < 1
        if is_too_low.any():
            raise cases.error(source, odds, is_too_low, "be decimal odds, which are 1 or more")
        totals = np.sum(1 / odds, axis=1, keepdims=True)
        probabilities[name] = 1 / odds / totals
        if not np.isnan(totals).all():
            margins[name] = float(np.nanmean(totals) - 1)
    return replace(cases, forecasts=probabilities).with_diagnostics(
        odds_became_probabilities(margins)
    )
