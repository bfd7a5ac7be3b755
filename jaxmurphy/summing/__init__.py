"""From rows to a summary: the one pass that reads cases for the scan, the ranking and the gains."""
