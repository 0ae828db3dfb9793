"""Bayesian kernel search for Hawkes processes."""
