"""Words, plots, the HTML report and saved results."""
