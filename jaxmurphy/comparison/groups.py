"""Groups of cases, each with its functional, on shared periods."""

import inspect
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import describe_group, natural_key, quoted
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.read_options import ByLevel
from jaxmurphy.cases.validation import case_warnings, check_period_count, validate_cases
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional
from jaxmurphy.io.table import find_same_names


class Group(NamedTuple):
    """The cases that share their labels in the group columns, checked against their functional."""

    labels: dict[Hashable, Any]
    functional: Functional
    cases: Cases

    def __str__(self) -> str:
        return describe_group(self.labels)

    @property
    def loss_name(self) -> str:
        """What tables call the standard loss on the cases' scale."""
        prefixes = {None: "", "log": "log-scale "}
        return prefixes.get(self.cases.scale, "scaled ") + self.functional.loss_name


def natural_order(cases: Cases, labels: Iterable[Iterable[Any]]) -> list[int]:
    """Return the positions that sort rows of group labels for a reader: "shop 2" before "shop 10".

    A categorical column that has an order of its own keeps that order.
    """

    def key(label: Any, column: pd.Series) -> tuple[bool, Any]:
        categories = getattr(column.dtype, "categories", None)
        if categories is not None and not categories.is_monotonic_increasing:
            return False, categories.get_loc(label)
        return (True, natural_key(label)) if isinstance(label, str) else (False, label)

    keys = [list(map(key, row, cases.groups.values())) for row in labels]
    return sorted(range(len(keys)), key=keys.__getitem__)


def split_groups(cases: Cases, functional: Any, reserved: list[str]) -> list[Group]:
    """Split the cases by their group columns, and check each group against its functional.

    `functional` may be a function of a group's labels. `reserved` lists the names of the result's
    own columns, which no group column may have.
    """
    if clashes := [name for name in cases.groups if name in reserved]:
        raise InputError(f"rename the group column {quoted(clashes)}: the results use that name.")
    groups = []
    for labels, members in cases.split():
        if not members.weights.any():
            raise InputError(f"weights must not all be zero, but are for {describe_group(labels)}.")
        members, group_functional = validate_cases(members, _choose_functional(functional, labels))
        groups.append(Group(labels, group_functional, members))
    return groups


def group_warnings(cases: Cases, groups: list[Group]) -> list[Diagnostic]:
    """Return warnings about too few periods, and about values that look wrong for their functional.

    Groups that share a functional are checked together, so that a warning is not repeated.
    """
    shortest = min(groups, key=lambda group: group.cases.count_periods())
    warnings = check_period_count(cases) or [
        x.about(str(shortest)) for x in check_period_count(shortest.cases)
    ]
    for functional in dict.fromkeys(group.functional for group in groups):
        numbers = [group.cases.numbers for group in groups if group.functional == functional]
        rows = np.flatnonzero(np.isin(cases.numbers, np.concatenate(numbers)))
        warnings += case_warnings(
            *validate_cases(cases if len(numbers) == len(groups) else cases.take(rows), functional)
        )
    return warnings


def _choose_functional(source: Any, labels: dict[Hashable, Any]) -> Functional:
    """Return a group's functional: `source` itself, or what it returns for the group's labels.

    A function gets the labels by name if its arguments are named after them, and else in order.
    """
    if isinstance(source, ByLevel):
        return source(labels[find_same_names(labels, source.column)[0]])
    if labels and callable(source):
        signature = inspect.signature(source)
        names = [k for k, v in signature.parameters.items() if v.kind != v.VAR_POSITIONAL]
        by_name = {name: labels[name] for name in names if name in labels}
        try:
            named = names and len(by_name) == len(names)
            arguments = signature.bind(**by_name) if named else signature.bind(*labels.values())
        except TypeError:
            raise InputError(
                f"functional must take a label for each group ({quoted(labels)}), or name its "
                f"arguments after some of them, but it takes {signature}."
            ) from None
        try:
            source = source(*arguments.args, **arguments.kwargs)
        except InputError as error:
            raise InputError(f"for {describe_group(labels)}: {error}") from None
    require_functional(source)
    return source
