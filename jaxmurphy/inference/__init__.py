"""Host functions: they check input, call `core` in float64, and return small frozen results."""
