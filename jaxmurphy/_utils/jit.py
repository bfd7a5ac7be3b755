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


def with_standard_promotion(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Decorate a function so that it runs under JAX's standard rules of type promotion.

    Our formulas mix masks and small integers with floats, which a caller's strict rules forbid.
    """

    @wraps(function)
    def call_with_promotion(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        with jax.numpy_dtype_promotion("standard"):
            return function(*arguments, **keywords)

    return call_with_promotion


def compiled(*static: str, meets_nan: bool = True) -> Callable[[Function], Function]:
    """Return a decorator like `jax.jit`, with this package's compiler options.

    `static` names the static arguments. A function whose minima and maxima never see a NaN may pass
    `meets_nan=False`, which makes those faster. If XLA rejects an option, the function is compiled
    again without any.
    """
    options = OPTIONS if meets_nan else OPTIONS | {"xla_cpu_enable_fast_min_max": True}

    def decorate(function: Function) -> Function:
        """Return the function compiled, with the `lower` method that `jax.jit` gives."""
        jitted = jax.jit(function, static_argnames=static, compiler_options=options)

        @with_standard_promotion
        @wraps(function)
        def call_compiled(*arguments: Any) -> Any:
            """Call the compiled function, and drop the options for good if XLA rejects one."""
            nonlocal jitted
            try:
                return jitted(*arguments)
            except jax.errors.JaxRuntimeError as error:
                if not any(option in str(error) for option in options):
                    raise
            # XLA's options come and go between releases, and these affect only speed.
            jitted = jax.jit(function, static_argnames=static)
            return jitted(*arguments)

        call_compiled.lower = jitted.lower  # type: ignore[attr-defined]
        return call_compiled

    return decorate


def padded_size(n: int) -> int:
    """Round an array's length up to one of a few, so that a new length seldom compiles anew.

    The sizes are 256, 512 and 1,024, and then four for each doubling.

    >>> padded_size(10), padded_size(600), padded_size(1100)
    (256, 1024, 1280)
    """
    power_of_two = 2 ** (n - 1).bit_length()
    step = max(power_of_two, 256) if n <= 1024 else power_of_two // 8
    return -(-n // step) * step
