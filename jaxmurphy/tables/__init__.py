"""Users' files into clean columns."""
