"""General helpers, with no statistics in them."""
