"""Saved results and their versions, and writing that damages nothing."""
