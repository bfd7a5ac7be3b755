"""A stable `argsort` that is faster than NumPy's on long vectors."""

import numpy as np

# For fewer values than this, `np.argsort` is as fast.
WORTH_PACKING = 2**14


def stable_order(values: np.ndarray) -> np.ndarray:
    """Return the stable `argsort` of a vector of finite floats, or of whole numbers from 0.

    `sort` is several times as fast as `argsort`. So each value is packed into the high bits of a
    64-bit key, with its index in the low bits, and the keys are sorted.
    """
    if len(values) < WORTH_PACKING:
        return np.argsort(values, kind="stable")
    index_bits = (len(values) - 1).bit_length()
    if values.dtype.kind == "f":
        keys = (values + 0.0).astype(float, copy=False).view(np.int64)  # adding makes −0 into 0
        keys ^= (keys >> 63) & np.iinfo(np.int64).max  # so that negative floats sort in order too
        dropped_bits = index_bits
    else:
        dropped_bits = max(int(values.max()).bit_length() + index_bits - 63, 0)
        keys = values.astype(np.uint64)
    keys >>= dropped_bits
    keys = keys.view(np.int64)
    keys <<= index_bits
    keys |= np.arange(len(values))
    keys.sort()
    order = keys & (2**index_bits - 1)
    if dropped_bits:
        # Values that differ only in their dropped bits are in index order, and need a second sort.
        keys >>= index_bits
        ties_with_next = np.append(keys[1:] == keys[:-1], False)
        tied = np.flatnonzero(ties_with_next | np.roll(ties_with_next, 1))
        order[tied] = order[tied][np.argsort(values[order[tied]], kind="stable")]
    return order
