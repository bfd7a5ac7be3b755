from tests.release import gain_calls, table_calls  # noqa: F401  (they add to the recorded calls)
