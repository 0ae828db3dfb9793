"""Saved results and their versions."""
