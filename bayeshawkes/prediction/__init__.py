"""Forecasts, scores and every check of fit, for one fit or a weighted set of them."""
