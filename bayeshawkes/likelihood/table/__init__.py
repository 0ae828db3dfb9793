"""The lag table, which turns the sums over earlier events into a matrix product."""
