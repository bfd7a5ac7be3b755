"""A piecewise-linear function with jumps, known by its values and left limits at breakpoints."""

from typing import NamedTuple

import numpy as np


class Segments(NamedTuple):
    """A function that runs in a straight line from each breakpoint's value to the next left limit.

    It is constant below the first breakpoint, at that left limit, and from the last one on.
    """

    thresholds: np.ndarray  # the breakpoints, in increasing order
    values: np.ndarray
    left_values: np.ndarray

    @classmethod
    def from_ends(cls, position: np.ndarray, ends: np.ndarray) -> "Segments":
        """Build the function from straight segments that follow each other.

        `position` holds the threshold at which each segment starts. `ends` has a row for each
        segment, with its heights at its left and its right end.

        Segments of no length are dropped. The last segment runs on for ever, and its height also
        serves below the first breakpoint.
        """
        has_length = np.append(np.diff(position) > 0, True)
        return cls(position[has_length], ends[has_length, 0], np.roll(ends[has_length, 1], 1))

    def extend_level(self, end: int) -> "Segments":
        """Return a copy that stays level beyond its lower end (−1) or its upper end (1).

        That removes the jump at the first or the last breakpoint. An `end` of 0 changes nothing.
        """
        values, left_values = self.values.copy(), self.left_values.copy()
        if end < 0:
            left_values[0] = values[0]
        elif end > 0:
            values[-1] = left_values[-1]
        return Segments(self.thresholds, values, left_values)

    def at(self, thresholds: np.ndarray, from_left: bool = False) -> np.ndarray:
        """Return the function's values at any thresholds, or its limits from the left there."""
        breakpoints = self.thresholds
        before = np.searchsorted(breakpoints, thresholds, "left" if from_left else "right") - 1
        after = (before + 1) % len(breakpoints)
        is_between = (before >= 0) & (after > 0)
        width = np.where(is_between, breakpoints[after] - breakpoints[before], 1)
        share = np.where(is_between, thresholds - breakpoints[before], 0) / width
        values = self.values[before] + share * (self.left_values[after] - self.values[before])
        values = np.where(before < 0, self.left_values[0], values)
        return np.where(np.isnan(thresholds), np.nan, values)

    def area(self) -> float:
        """Return the function's integral, or infinity unless it is zero beyond both ends."""
        if self.left_values[0] or self.values[-1]:
            return np.inf
        return float(np.diff(self.thresholds) @ (self.values[:-1] + self.left_values[1:]) / 2)

    def positive_ranges(self, tolerance: float) -> np.ndarray:
        """Return a row of (start, stop) for each range on which the function exceeds `tolerance`.

        Ranges that touch are joined. Only the span between the outer breakpoints is searched.
        """
        start, stop = self.thresholds[:-1], self.thresholds[1:]
        left, right = self.values[:-1] - tolerance, self.left_values[1:] - tolerance
        crossing = start + (stop - start) * left / np.where(left == right, 1, left - right)
        has_positive_part = (left > 0) | (right > 0)
        start = np.where(left > 0, start, crossing)[has_positive_part]
        stop = np.where(right > 0, stop, crossing)[has_positive_part]
        is_gap = start[1:] > stop[:-1]
        joined_start = np.append(start[:1], start[1:][is_gap])
        joined_stop = np.append(stop[:-1][is_gap], stop[-1:])
        return np.column_stack([joined_start, joined_stop])
