"""The likelihood of counts in cells. docs/counts.md has the model."""
