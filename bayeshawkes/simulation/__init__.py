"""Exact simulation, from given parameters or onward from a record."""
