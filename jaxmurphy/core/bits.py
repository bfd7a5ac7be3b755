"""Random numbers from the two 32-bit words of a Threefry key.

`fold_in` gives exactly the data of `jax.random.fold_in`. It is written out because JAX runs the
rounds as a loop on a CPU, where they would take a third of the time of all the resampling.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import require_type
from jaxmurphy.errors import InputError

# The first and the second word of some keys, as two uint32 arrays of one shape.
Words = tuple[Array, Array]

# Threefry's constants: how far each of four rounds rotates, and the parity of the key schedule.
ODD_ROTATIONS, EVEN_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)
KEY_PARITY = 0x1BD11BDA


def key_words(key: Array) -> Words:
    """Return the two 32-bit words of one JAX key, each of shape (1,).

    A key of another generator than Threefry is used to draw two words.
    """
    require_type("key", key, jax.Array | np.ndarray, "a JAX key, such as jax.random.key(0)")
    if jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
        is_threefry = str(jax.random.key_impl(key)) == "threefry2x32"
        key = jax.random.key_data(key) if is_threefry else jax.random.bits(key, (2,), jnp.uint32)
    if key.shape != (2,):
        raise InputError(f"key must be one JAX key, got key data of shape {key.shape}.")
    return key[:1], key[1:]


def fold_in(key: Words, numbers: Array) -> Words:
    """Derive a new key from `key` for each of `numbers`, with broadcasting.

    This is Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011). The key is added in
    again after each group of four rounds.
    """
    schedule = [*key, key[0] ^ key[1] ^ jnp.uint32(KEY_PARITY)]
    first, second = key[0], key[1] + numbers.astype(jnp.uint32)
    for group in range(1, 6):
        for rotation in ODD_ROTATIONS if group % 2 else EVEN_ROTATIONS:
            first = first + second
            rotated = (second << rotation) | (second >> (32 - rotation))
            second = rotated ^ first
        first = first + schedule[group % 3]
        second = second + schedule[(group + 1) % 3] + group
    return first, second


def draw_integer_below(word: Array, n: ArrayLike) -> Array:
    """Turn a random 32-bit word into a whole number from 0 to n − 1.

    The result is the high 32 bits of word × n. It is built from 16-bit halves, as JAX may have no
    64-bit integers.
    """
    n = jnp.asarray(n, jnp.uint32)
    word_high, word_low = word >> 16, word & 0xFFFF
    n_high, n_low = n >> 16, n & 0xFFFF
    middle = word_high * n_low + ((word_low * n_low) >> 16)
    carry = (word_low * n_high + (middle & 0xFFFF)) >> 16
    return (word_high * n_high + (middle >> 16) + carry).astype(jnp.int32)


def draw_uniform(word: Array) -> Array:
    """Turn the top 23 bits of a random word into a float32 strictly between 0 and 1."""
    return ((word >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) / 2**23
