"""Whether the probabilities of `bh.parents` are right, where the family tree is known.

BAYESHAWKES_DATA=FOLDER python benchmarks/workflow.py [simulated] [reddit] [hagelloch]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import data_folder, each, show

import bayeshawkes as bh

END, RECORDS = 600, 30
#: How a child's lag is drawn, and the structure that is fitted.
LAGS = {
    "EXP": (lambda rng, count: rng.exponential(0.5, count), "EXP"),
    "PWL": (lambda rng, count: 0.2 * rng.pareto(1, count), "PWL"),
    "counts": (lambda rng, count: rng.exponential(2, count), "EXP"),
}


def with_truth(table: pd.DataFrame, true_parents: np.ndarray) -> pd.DataFrame:
    return table.assign(true=table.parent == true_parents[table.event])


def parents_and_truth(kind: str, rng: np.random.Generator, seed: int) -> pd.DataFrame:
    """Grow a family tree without the library, fit its times alone, and ask for the parents."""
    lags, kernel = LAGS[kind]
    times = [*rng.uniform(0, END, rng.poisson(END / 2))]
    parents = [-1] * len(times)
    for index, time in enumerate(times):  # which grows as it is read
        children = time + lags(rng, rng.poisson(0.6))
        times += [*children[children < END]]
        parents += [index] * np.sum(children < END)
    seen = np.floor(times) if kind == "counts" else np.array(times)
    order = np.lexsort([rng.random(len(seen)), seen])
    places = np.r_[np.argsort(order), -1]
    fit = bh.fit(bh.Events(seen[order], 0, END), kernel, priors={"batch_share": 0}, seed=seed)
    return with_truth(bh.parents(fit), places[np.array(parents)[order]])


def calibration(name: str, table: pd.DataFrame) -> None:
    ranges = pd.cut(table.probability, [0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
    groups = table.groupby(ranges, observed=True)
    rows = zip(groups.size().items(), groups.probability.mean(), groups.true.mean(), strict=True)
    show([name, "pairs", "mean probability", "true"], [[*x, mean, true] for x, mean, true in rows])
    first = table.groupby("event").head(1)
    print(
        f"Of {len(first):,} events, the likeliest parent is the true one for "
        f"{first.true.mean():.1%}, and has a mean probability of {first.probability.mean():.1%}.\n"
    )


def simulated() -> None:
    cases = [([*LAGS][seed % 3], np.random.default_rng(seed), seed) for seed in range(RECORDS)]
    tables = each(parents_and_truth, cases)
    apart = [table.assign(event=table.event + 10**6 * at) for at, table in enumerate(tables)]
    calibration("simulated", pd.concat(apart))


def reddit() -> None:
    """The opening posts are given, so a reply to one has the parent -2."""
    rows = pd.read_csv(data_folder() / "cascades" / "ireland_train.csv")
    rows["hours"] = rows.time_hours - rows.groupby("discussion").time_hours.transform("min")
    rows = rows.sort_values(["discussion", "hours"], kind="stable")
    events = bh.Events(rows.hours, 0, 48, sequence=rows.discussion, unit="hour")
    replies = rows[rows.hours > 0]
    places = pd.Series(np.arange(len(replies)), replies.id)
    true = places.reindex(replies.parent_id, fill_value=-2).to_numpy()
    for name, shocks in (("Reddit, EXP", None), ("Reddit, EXP with the post as a shock", [0])):
        fit = bh.fit(events, "EXP", priors={"mu": 0}, shocks=shocks, seed=1)
        assert np.allclose(fit.events.times, replies.hours)
        calibration(name, with_truth(bh.parents(fit), true))
    print(f"Always naming the post is right for {np.mean(true == -2):.1%}.\n")


def hagelloch() -> None:
    """The serial interval is that of the known infectors. Cases without one are left out."""
    rows = pd.read_csv(data_folder() / "outbreaks" / "hagelloch.csv").sort_values("time_days")
    houses = rows[["x_m", "y_m"]].to_numpy()
    onsets = bh.Events(rows.time_days, 0, 90, unit="day")
    serial_interval = {"gamma_mean": 10.39, "gamma_sd": 1.68}
    fits = {
        "Hagelloch": bh.fit_outbreak(onsets, (10.39, 1.68), seed=1),
        "Hagelloch, with houses": bh.fit(
            bh.Events(rows.time_days, 0, 90, unit="day", locations=houses),
            "GAMMA",
            priors=serial_interval,
            stationary=False,
            seed=1,
        ),
    }
    for name, fit in fits.items():
        scored = rows[-len(fit.events) :]
        places = pd.Series(np.arange(len(scored)), scored.id * 1.0)
        table = with_truth(
            bh.parents(fit), places.reindex(scored.infector, fill_value=-2).to_numpy()
        )
        calibration(name, table[scored.infector.notna().to_numpy()[table.event]])


if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.ConvergenceWarning)
    for study in (simulated, reddit, hagelloch):
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            study()
