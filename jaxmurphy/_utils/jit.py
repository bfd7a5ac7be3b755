"""`jax.jit` with the options that suit this package's loops, for its own top-level calls."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import jax

# Use the widest vector registers, and keep each small step of a loop on one thread: handing it
# to a second thread costs more than the step. Other platforms ignore both.
OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}

Function = Callable[..., Any]
Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def promoting(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Masks and small integers meet floats throughout, even if the caller's rules are strict."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        with jax.numpy_dtype_promotion("standard"):
            return function(*arguments, **keywords)

    return call


def compiled(*static: str, meets_nan: bool = True) -> Callable[[Function], Function]:
    """A decorator like `jax.jit`, given the names of the static arguments."""
    options = OPTIONS if meets_nan else OPTIONS | {"xla_cpu_enable_fast_min_max": True}

    def decorate(function: Function) -> Function:
        jitted = jax.jit(function, static_argnames=static, compiler_options=options)

        @promoting
        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal jitted
            try:
                return jitted(*arguments)
            except jax.errors.JaxRuntimeError as error:
                if not any(option in str(error) for option in options):
                    raise
            # XLA's options come and go between releases, and these affect only speed.
            jitted = jax.jit(function, static_argnames=static)
            return jitted(*arguments)

        call.lower = jitted.lower  # type: ignore[attr-defined]
        return call

    return decorate
