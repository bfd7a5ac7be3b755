"""The CORP decomposition of a mean loss into miscalibration, discrimination and uncertainty."""
