"""The paper's figure 6: mean error and mean links against σ, and error against links, for `small`."""

import argparse
import time
from pathlib import Path

import numpy as np
from yardstick import print_table

import jaxgrn
from jaxgrn import plots
from jaxgrn.cli.output import progress_bar
from jaxgrn.plots.style import save_figure
from jaxgrn.runs.sweep_table import summary


def sigma_study(
    preset: str,
    log_sigma: tuple[float, float],
    values: int,
    chains: int,
    iterations: int,
    name: str,
    about: str,
) -> None:
    """Sweep a preset at these sizes, or at those of the command line, and leave its table and figure."""
    parser = argparse.ArgumentParser(
        description=about, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--values", type=int, default=values, help="how many values of σ")
    parser.add_argument("--chains", type=int, default=chains, help="the chains at each σ")
    parser.add_argument("--iterations", type=int, default=iterations, help="the proposals of each chain")
    parser.add_argument("--scheme", default="fast", help="fast or paper")
    parser.add_argument("--seed", type=int, default=0, help="the seed")
    parser.add_argument("--out", type=Path, default=Path("out/paper"), help="the folder for the results")
    settings = vars(parser.parse_args())
    out, sigma = settings.pop("out"), np.logspace(*log_sigma, settings.pop("values"))

    start = time.perf_counter()
    with progress_bar("Sweeping") as report:
        table = jaxgrn.sweep(jaxgrn.preset(preset), sigma, **settings, progress=report)
    jaxgrn.save_sweep(table, out / f"{name}.nc")
    jaxgrn.save_sweep(table, out / f"{name}.csv")
    save_figure(plots.sweep(table), out / f"{name}.png")

    means = summary(table).to_dataframe()
    rows = (
        (
            f"{np.log10(row.Index):.2f}",
            f"{row.mean_error:.3f} ± {row.error_sem:.3f}",
            f"{row.mean_links:.1f} ± {row.links_sem:.1f}",
            f"{row.acceptance:.0%}",
            f"{row.mean_certified:.3f}",
            f"{row.passed:.0%}",
        )
        for row in means.itertuples()
    )
    print_table(["log σ", "Mean error", "Mean links", "Accepted", "Mean certified error", "Pass"], rows)
    print(f"\nThe mean error is lowest at log σ = {np.log10(means['mean_error'].idxmin()):.2f}.")
    print(f"Saved {out / name}.png, .nc and .csv after {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    sigma_study("small", (-3, 0), values=13, chains=200, iterations=10_000, name="figure6", about=__doc__)
