"""Pictures of results, on Matplotlib axes."""
