"""Do delays come from the ghost of a saddle-node bifurcation?

    python benchmarks/ghost.py [NETWORK ...] [--figure ghost.png]

For each input with a delayed pulse, this finds the narrowest ghost, locates its fold in one parameter
at a time, moves that parameter towards the fold, and fits the delay against the distance left.
With no files it takes the delayed designs of tests/vectors.json.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy import optimize

import jaxgrn
from jaxgrn.engine.flow import Flow
from jaxgrn.plots import style

PARAMETERS = ("level", "gamma")
SHARES = np.geomspace(1, 1e-4, 13)  # of the design's own distance to the fold
NEAR = SHARES < 0.011
SAMPLES = 20_000


def shifted(flow, node, parameter, change):
    """The flow with every node's gamma changed, or the level at which the input `node` settles."""
    if parameter == "gamma":
        return flow._replace(gamma=flow.gamma + change)
    return flow._replace(alpha=flow.alpha + change * flow.gamma * (np.arange(len(flow.alpha)) == node))


def fold_of(driven, node, parameter, passage):
    """The change of the parameter at which the ghost becomes a fixed point, or None if none is near."""

    def conditions(unknowns):
        state, null = np.split(unknowns[:-1], 2)
        rate, jacobian, _ = shifted(driven, node, parameter, unknowns[-1]).linearised(state)
        return np.r_[rate, jacobian @ null, null @ passage.direction - 1]

    found = optimize.root(conditions, np.r_[passage.state, passage.direction, 0.0], tol=1e-13)
    return found.x[-1] if np.abs(found.fun).max() < 1e-11 and abs(found.x[-1]) < 0.25 else None


def delay(result, output, flow, duration):
    """When the output first gets half as far from rest as in the design; NaN if it never does."""
    height = np.abs(result.states[:, output] - result.states[0, output]).max()
    states, _ = flow.trace(result.states[0], duration, SAMPLES)
    away = np.abs(states[:, output] - states[0, output]) - height / 2
    k = int(np.argmax(away > 0))
    return np.interp(0, away[k - 1 : k + 1], [k - 1, k]) * duration / SAMPLES if k else np.nan


def misfit(feature, delays):
    """The largest relative error of the best line, delay = c + k feature."""
    line = np.polyfit(feature, delays, 1, w=1 / delays)
    return np.abs(np.polyval(line, feature) / delays - 1).max()


def study(name, network, node):
    """Print one timer's results, and return its curves of distance and delay by parameter."""
    problem, result = network.problem, jaxgrn.mechanism(network, node)
    wanted = np.where(problem.target.kinds[:, node] != 0, problem.target.delays[:, node], 0)
    output, quiet = int(wanted.argmax()) - problem.outputs, Flow.of(network)
    driven = quiet.stimulated(node, problem.kinetics.stimulus)
    designed = delay(result, output, driven, problem.span)
    print(f"\n{name}, delay {designed:.1f} for {wanted.max():g}. {result}")
    others = [delay(result, output, quiet.stimulated(node, x), 4 * problem.span) for x in (1, 2, 50)]
    print("  Delay at stimuli of 1, 2 and 50:", ", ".join(f"{x:.1f}" for x in others))
    ghosts = [one for one in result.passages if one.kind == "ghost"]
    passage = max(ghosts, key=lambda one: one.predicted, default=None)  # its fold is likely to come first
    if passage is None:
        return {}

    curves = {}
    for parameter in PARAMETERS:
        fold = fold_of(driven, node, parameter, passage)
        if fold is None:
            print(f"  {parameter}: no fold found within 0.25")
            continue

        def delay_at(share, parameter=parameter, fold=fold):
            flow = shifted(driven, node, parameter, fold * (1 - share))
            return delay(result, output, flow, problem.span + 2 * passage.predicted / np.sqrt(share))

        delays = np.array([delay_at(share) for share in SHARES])
        line = f"  {parameter}: fold at {fold:+.5f}"
        if parameter == "level" and result.rest is not None and result.rest.bifurcations:
            level = result.states[-1, node] + fold
            own = abs(result.rest.bifurcations[0].state[node] - level) < 1e-6
            line += " (the resting state's)" if own else " (not the resting state's)"
        if np.isnan(delays).any():
            print(
                f"{line}; the pulse is lost on the way, at {SHARES[np.isnan(delays)][0]:.2g} of the distance"
            )
            continue
        local = np.log(delay_at(1.02) / delay_at(1 / 1.02)) / np.log(1.02**2)
        near = np.polyfit(np.log(SHARES[NEAR]), np.log(delays[NEAR]), 1)[0]
        print(
            f"{line}; exponent {local:.3f} at the design and {near:.3f} near the fold; misfit "
            f"{misfit(SHARES**-0.5, delays):.1%} as inverse root, {misfit(np.log(SHARES), delays):.0%} as log"
        )
        curves[parameter] = abs(fold) * SHARES, delays
    return curves


def draw(timers, path):
    figure = style.new_figure(8.4, 3.6)
    for axes, parameter in zip(figure.subplots(1, 2, sharey=True), PARAMETERS, strict=True):
        curves = [timer[parameter] for timer in timers if parameter in timer]
        for k, (distances, delays) in enumerate(curves):
            axes.loglog(distances, delays, ".-", color=style.BLUE, lw=0.7, ms=3, label="_" * k + "one timer")
            axes.loglog(
                distances[0], delays[0], "o", color=style.VERMILION, ms=5, label="_" * k + "as designed"
            )
        guide = np.array([1e-7, 1e-3])
        axes.loglog(guide, 0.6 / np.sqrt(guide), "--", color=style.INK, lw=0.9, label="slope −1/2")
        across = "the input's level" if parameter == "level" else "γ"
        style.tidy(axes, f"distance to the fold in {across}", "delay" if parameter == "level" else "")
    style.legend_below(figure, axes.get_legend_handles_labels()[0])
    style.save_figure(figure, path)


def designs(paths):
    if paths:
        return {path.name: jaxgrn.load(path) for path in paths}
    entries = json.loads((Path(__file__).parents[1] / "tests" / "vectors.json").read_text())
    return {
        entry["name"]: jaxgrn.Network(jaxgrn.Problem(entry["target"], entry["middle"]), entry["matrix"])
        for entry in entries
        if entry["passes"]
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", type=Path, metavar="NETWORK")
    parser.add_argument("--figure", type=Path, help="draw the delays against the distance to the fold")
    arguments = parser.parse_args()
    timers = []
    try:
        for name, network in designs(arguments.networks).items():
            target = network.problem.target
            delayed = ((target.kinds != 0) & (target.delays > 0)).any(axis=0)
            timers += [study(name, network, int(node)) for node in np.flatnonzero(delayed)]
        if not timers:
            parser.error("no target has a delayed pulse; give a network for one such as A30")
        if arguments.figure:
            draw(timers, arguments.figure)
    except jaxgrn.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
