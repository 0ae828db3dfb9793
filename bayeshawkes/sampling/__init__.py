"""The batched sampler. It is given a log prior and a log-likelihood, and knows no model.

`population` learns a proposal by tempered importance sampling. `independence` runs Metropolis
chains from that proposal, and hands over to the chains of `pcn` where it is too poor. `mode`
optimizes, for posteriors that tempering would take too long to reach.
"""
