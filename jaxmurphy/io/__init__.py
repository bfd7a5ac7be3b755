"""Read a file or a DataFrame as a `Table`. Nothing here knows of forecasts."""
