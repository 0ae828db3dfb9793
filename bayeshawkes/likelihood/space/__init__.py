"""The likelihood of events that have locations."""
