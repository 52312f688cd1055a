"""Read 10,000 small CSV files of random Likert rows, and compare each with `pd.read_csv`."""

import io
import warnings

import numpy as np
import pandas as pd

import ctab_accessor as ct

SCALES = [
    ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"],
    ["Poor", "Fair", "Good", "Very good", "Excellent"],
    ["1 - Not at all", 2, 3, 4, "5 - Very"],
    ["Hate it", 2, 3, 4, "Love it"],
    ["Sand", "Silt", "Clay", "Loam", "Yes, peat"],
    [1, 2, 3, 4, "Don't know"],
    [1, 2, 3, 4, 5],
]
HEADERS = ["q{}", "Q{}:", "How was visit {}?", "I was happy with visit {}.", "201{}"]


def likert_file(seed):
    """Rows with rare answers, and perhaps blanks, names or IDs, and weights."""
    rng = np.random.default_rng(seed)
    n, items = rng.choice([3, 9, 25, 60]), rng.integers(2, 6)
    scale, header = SCALES[rng.integers(len(SCALES))], rng.choice(HEADERS)
    answers = rng.choice(np.array(scale, object), (n, items), p=rng.dirichlet(np.full(5, 0.7)))
    answers[1:][rng.random((n - 1, items)) < rng.choice([0, 0.15])] = None
    rows = pd.DataFrame(answers, columns=[header.format(k) for k in range(items)])
    if kind := rng.integers(3):
        rows.insert(0, "name", [f"Person {k}" if kind == 1 else k for k in range(n)])
    if rng.random() < 0.3:
        rows["weight"] = rng.integers(1, 40, n) / 8
    return rows.to_csv(index=False, float_format="%.3f")


def differences(files):
    """Return the seeds of the files that differ from pandas' reading, or give a warning."""

    def differs(text):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = ct.read_responses(text)
        return caught or not found.equals(pd.read_csv(io.StringIO(text)))

    return [seed for seed in range(files) if differs(likert_file(seed))]


if __name__ == "__main__":
    found = differences(10_000)
    print(f"{len(found)} of 10,000 files differ or warn.", *found[:20])
    raise SystemExit(bool(found))
