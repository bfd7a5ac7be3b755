"""The steps of `detect_schema`. Each takes a `Schema`, and returns one that knows more."""
