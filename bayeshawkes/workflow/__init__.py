"""The steps of a Bayesian workflow around a fit: its simulations, parents and PyMC models."""
