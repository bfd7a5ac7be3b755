"""Everything that uses matplotlib: the renderer of a `Chart`, and the plots that are no `Chart`."""
