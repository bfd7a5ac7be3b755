# Importing these modules adds their calls to those that are recorded.
from tests.release import breakdown_calls, gain_calls, table_calls  # noqa: F401
