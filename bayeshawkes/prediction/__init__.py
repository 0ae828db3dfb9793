"""Simulation, forecasts and goodness of fit."""
