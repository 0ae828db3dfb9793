"""What compiling adds to the first run after installing: each job in two fresh processes.

The first starts with the caches of Numba and PyTensor empty, and the second finds what it left.
Name the jobs to run, or none for all.
"""

import os
import sys
import tempfile
from pathlib import Path

from common import show, whole_process

SETUP = """
import pandas as pd
from common import data_folder, record
import bayeshawkes as bh
PWL = bh.PWL(0.08, 0.1, 1.5)
"""
JOBS = {
    "fit": "bh.fit(record(PWL, 2000, 1), 'PWL', seed=1)",
    "short": "bh.search(record(PWL, 135, 1), auto=False, seed=1)",
    "search": "bh.search(record(PWL, 2000, 1), auto=False, seed=1)",
    "gradient": "model = bh.build_model(record(PWL, 2000, 1), 'PWL'); "
    "model.compile_dlogp()(model.initial_point())",
    "marked": "x = pd.read_csv(data_folder() / 'quakes' / 'SCEDC_20.csv.gz')[:15_000]; "
    "bh.fit(bh.Events(x.time_days, marks=x.magnitude, resolution=0), 'PWL', seed=1)",
    "long": "bh.fit(record(bh.SQR(0.5, 1), 100_000, 1), 'EXP+SQR', seed=1)",
}


def twice(statement: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        caches = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        options = {"env": os.environ | caches, "cwd": Path(__file__).parent}
        command = [sys.executable, "-c", SETUP + statement]
        return [whole_process(command, **options)[0] for _ in range(2)]


if __name__ == "__main__":
    show(
        ["job", "first after installing, s", "later, s"],
        ([name, *twice(JOBS[name])] for name in sys.argv[1:] or JOBS),
    )
