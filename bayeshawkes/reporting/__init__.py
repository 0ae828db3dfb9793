"""Words, and the HTML report."""
