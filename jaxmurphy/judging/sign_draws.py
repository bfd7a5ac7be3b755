"""The scan's Rademacher signs as NumPy arrays, in chunks of draws."""

import math
from collections.abc import Iterator
from dataclasses import replace

import jax
import numpy as np

from jaxmurphy._utils.jit import compiled
from jaxmurphy.core.schemes import CHUNK_WIDTH
from jaxmurphy.core.signs import BlockSigns
from jaxmurphy.summary.evaluation_plan import EvaluationPlan


def signs_in_chunks(signs: BlockSigns, widest: int) -> Iterator[np.ndarray]:
    """Yield the random ±1 signs of a sign-flip test, at most `widest` draws at a time.

    Each array has a row for each block of periods or cluster, and a column for each draw.
    """
    width = replace(signs, size=CHUNK_WIDTH).shape()[1]
    # Without the fields that the draws do not depend on, one compilation serves any number of them.
    of_any_size = replace(signs, size=0, block_length=None)
    for start in range(0, signs.size, width):
        numbers = np.arange(start, start + width, dtype=np.uint32)
        drawn = np.asarray(_draw_signs(of_any_size, numbers))[: signs.n, : signs.size - start]
        pieces = math.ceil(drawn.shape[1] / max(widest, 1))
        yield from np.array_split(drawn.astype(float), pieces, axis=1)


def blocks_needed(significance: float, directions: int = 1) -> int:
    """Return the fewest independent blocks of data with which a sign-flip test can be significant.

    With q blocks, no p-value is under 2^−q for each direction that is tested.
    """
    return math.ceil(math.log2(directions / significance) - 1e-9)


def blocks_for_a_verdict(plan: EvaluationPlan) -> int:
    """Return the fewest independent blocks with which an evaluation's tests can find a difference.

    With fewer, a test that flips the blocks' signs could not reach the plan's significance.
    """
    return blocks_needed(plan.significance / 2)


@compiled()
def _draw_signs(signs: BlockSigns, numbers: jax.Array) -> jax.Array:
    """Return each block's random ±1 sign in the draws of these numbers, by compiled code."""
    return signs.multipliers(numbers)
