"""Terminal text, plots and the HTML report. Nothing here computes a statistic."""
