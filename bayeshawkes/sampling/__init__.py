"""The batched sampler. It is given a log prior and a log-likelihood, and knows no model."""
