"""The report's figures as plain data, for a browser and for matplotlib to draw alike."""
