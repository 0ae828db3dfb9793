"""A cheap approximation of a long record's likelihood, which holds near some *probe* draws."""
