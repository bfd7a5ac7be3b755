"""What is done to each subclass of `Functional` when it is defined."""

from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import jax

if TYPE_CHECKING:
    from jaxmurphy.functionals.base import Functional

# Subclasses written for release 0.1 spell these hooks with a leading underscore.
RENAMED_HOOKS = ["loss_name", "smooth_loss", "identification", "knots", "first_slope"]

# The names of the fields that are a pytree's leaves, and the static fields with their values.
PytreeLayout = tuple[tuple[str, ...], tuple[tuple[str, Any], ...]]


def register_as_pytree(subclass: type["Functional"]) -> None:
    """Let JAX trace a functional's parameters, except fields whose metadata says "static"."""

    def flatten(functional: "Functional") -> tuple[list[Any], PytreeLayout]:
        """Split a functional into the values that JAX may trace, and the rest."""
        leaf_names, static_fields = [], []
        for field in fields(functional):
            if field.metadata.get("static"):
                static_fields.append((field.name, getattr(functional, field.name)))
            elif field.init:
                leaf_names.append(field.name)
        leaves = [getattr(functional, name) for name in leaf_names]
        return leaves, (tuple(leaf_names), tuple(static_fields))

    def unflatten(layout: PytreeLayout, leaves: Iterable[Any]) -> "Functional":
        """Rebuild a functional without its checks, which JAX's placeholders would fail."""
        leaf_names, static_fields = layout
        functional = object.__new__(subclass)
        vars(functional).update(zip(leaf_names, leaves, strict=True))
        vars(functional).update(static_fields)
        return functional

    jax.tree_util.register_pytree_node(subclass, flatten, unflatten)


def alias_renamed_hooks(subclass: type["Functional"]) -> None:
    """Give a subclass both spellings, such as `knots` and `_knots`, of a hook that it defines."""
    members = vars(subclass)
    for name in RENAMED_HOOKS:
        old_name = f"_{name}"
        if name in members and old_name not in members:
            setattr(subclass, old_name, members[name])
        elif old_name in members and name not in members:
            setattr(subclass, name, members[old_name])
