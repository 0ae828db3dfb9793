"""What is particular to earthquakes: magnitudes, completeness and the forms of their forecasts."""
