"""Pool several sequences in your own PyMC model: one decay, and related branching ratios."""

import arviz as az
import pymc as pm

import bayeshawkes as bh

ratios = [0.3, 0.45, 0.6]
sequences = [bh.simulate(bh.EXP(2 * n, 2), mu=0.5, end=150, seed=i) for i, n in enumerate(ratios)]

with pm.Model():
    mu = pm.LogNormal("mu", -1, 1)
    beta = pm.LogNormal("beta", 0, 1)
    centre = pm.Normal("centre", 0, 1)
    spread = pm.HalfNormal("spread", 0.7)
    offset = pm.Normal("offset", 0, 1, shape=len(sequences))
    ratio = pm.Deterministic("ratio", pm.math.sigmoid(centre + spread * offset))
    for i, events in enumerate(sequences):
        kernel = bh.EXP(ratio[i] * beta, beta)
        bh.Hawkes(f"sequence{i}", kernel, mu, observed=events, stretches=1)
    # A short run, to keep the example quick; take more draws for real work.
    idata = pm.sample(200, tune=200, chains=2, cores=1, random_seed=1, progressbar=False)

print(az.summary(idata, var_names=["mu", "beta", "ratio", "spread"]))
print("True branching ratios:", ratios)
