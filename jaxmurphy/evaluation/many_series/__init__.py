"""Scales and benchmarks for many series, made only from what was known at each forecast origin."""
