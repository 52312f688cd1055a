"""How often 5% tests reject a true model, with chi-squared and with simulated p-values."""

import argparse
import warnings

import numpy as np

import ctab_accessor as ct
from tests.helpers import warned_groups
from tests.studies import items
from tests.studies.populations import batch, draw

SIZES = (40, 100, 300, 1000, 3000)
SQUARE = ("I", "QI", "S", "QS", "CS", "GS", "LDPS", "DPS", "MH", "ME", "ML", "CML")


def fitted_population(model, pair):
    """The model's fit to two real items."""
    table = batch(items.population("ms1_measure", pair, None)[0].pairs * len(items.answers()))
    return table.ctab.fit(model, by="group").fitted.to_numpy()[0]


def fit(model):
    return lambda ctab, **options: ctab.fit(model, by="group", **options).summary


def test(name, method):
    return lambda ctab, **options: getattr(ctab, name)(method, by="group", **options)


def tables_of(population):
    return lambda rng, n, samples: batch(draw(rng, population, n, samples)).ctab


def shuffled(t):
    population = items.population("ms2_measure", tuple(items.answers().columns[:t]), 0)[0]
    return lambda rng, n, samples: population.samples(rng, np.full(samples, n))


def settings():
    """A name, how to draw samples in which the model holds, and how to test it."""
    pair = ("A2", "A3")
    symmetric, homogeneous = (tables_of(fitted_population(x, pair)) for x in ("S", "MH"))
    for method in ("bowker", "lr", "wald"):
        yield f"symmetry_test {method}", symmetric, test("symmetry_test", method)
    for method in ("stuart_maxwell", "bhapkar", "trend"):
        yield f"homogeneity_test {method}", homogeneous, test("homogeneity_test", method)
        for t in (4, 10, 25):
            yield (
                f"homogeneity_test {method}, T = {t}",
                shuffled(t),
                test("homogeneity_test", method),
            )
    for model in SQUARE:
        yield f"fit {model}", tables_of(fitted_population(model, pair)), fit(model)
    yield "fit QS, symmetric", symmetric, fit("QS")
    for model in ("S", "QS", "MH"):
        yield f"fit {model}, T = 4", shuffled(4), fit(model)
    drift = 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
    waves = tables_of(ct.latent_normal([0] * 4, drift, [-0.5, 0.5]).to_numpy())
    yield "homogeneity_test, drifting waves", waves, test("homogeneity_test", None)
    yield "homogeneity_test bhapkar, drifting waves", waves, test("homogeneity_test", "bhapkar")


def rates(ctab, analyse, samples, **options):
    """The shares of samples that are rejected, warned of, and rejected without a warning."""
    with warned_groups(samples) as warned:
        rejected = (analyse(ctab, **options)["p_value"] <= 0.05).to_numpy()
    return rejected.mean(), warned.mean(), (rejected & ~warned).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--simulate", type=int, nargs="+", help="study simulate=True at these n")
    parser.add_argument("--only", default="", help="settings whose name has this text")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ct.TableWarning)
    options = (
        {"simulate": True, "n_resamples": 39, "rng": 0}
        if arguments.simulate
        else {"simulate": False}
    )
    sizes = arguments.simulate or SIZES
    print("Rejected / warned / rejected without a warning, in percent, at n =", *sizes)
    for k, (name, sample, analyse) in enumerate(settings()):
        if arguments.only in name:
            samples, cells = arguments.samples // (4 if "T =" in name else 1), []
            for n in sizes:
                found = rates(
                    sample(np.random.default_rng([k, n]), n, samples), analyse, samples, **options
                )
                cells.append(" / ".join(f"{100 * x:4.1f}" for x in found))
            print(f"{name:40}", " | ".join(cells), flush=True)


if __name__ == "__main__":
    main()
