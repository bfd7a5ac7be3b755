"""The order of many values, faster than `argsort` finds it."""

import numpy as np

# For fewer values there is nothing to gain.
WORTH_PACKING = 2**14


def stable_order(values: np.ndarray) -> np.ndarray:
    """The stable `argsort` of a vector of finite floats, or of whole numbers from 0.

    Plain numbers sort several times as fast, so each value carries its index in its lowest bits.
    """
    if len(values) < WORTH_PACKING:
        return np.argsort(values, kind="stable")
    spare = (len(values) - 1).bit_length()
    if values.dtype.kind == "f":
        keys = (values + 0.0).astype(float, copy=False).view(np.int64)  # so that −0 is 0
        keys ^= (keys >> 63) & np.iinfo(np.int64).max
        lost = spare
    else:
        lost = max(int(values.max()).bit_length() + spare - 63, 0)
        keys = values.astype(np.uint64)
    keys >>= lost
    keys = keys.view(np.int64)
    keys <<= spare
    keys |= np.arange(len(values))
    keys.sort()
    order = keys & (2**spare - 1)
    if lost:  # values that differ in the lost bits alone are still in the order of their indices
        keys >>= spare
        tied = np.append(keys[1:] == keys[:-1], False)
        tied = np.flatnonzero(tied | np.roll(tied, 1))
        order[tied] = order[tied][np.argsort(values[order[tied]], kind="stable")]
    return order
