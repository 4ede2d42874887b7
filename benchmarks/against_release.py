"""This checkout beside a release, in one run: warm jobs, two threads against one, and cold starts.

For example: python -m benchmarks.against_release 0134daa --parts cold --only theta gev --turns 1
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
# The names before the dots are those of the records in stopwatch.py.
HIGH = "threshold_quantile=0.98"
WARM = [
    "x.theta(20)",
    "x.fit(20)",
    "x.fit(365)",
    'x.fit(20, method="disjoint")',
    'x.fit(20, uncertainty="sandwich")',
    "x.fit(20, extrapolate=True)",
    "x.fit([10, 20, 40, 80, 160])",
    'x.fit("auto")',
    'x.fit("auto", extrapolate=True)',
    "x.fit(20, quantiles=0.999)",
    'pool.fit(20, pool="member")',
    'few.se(20, uncertainty="bootstrap-se", n_resamples=50)',
    f'x.fit(estimator="kgaps", {HIGH})',
    f'x.fit(estimator="intervals", uncertainty="influence", {HIGH})',
    "x.theta_trend(20)",
    f"x.clusters({HIGH})",
    f"x.events({HIGH}, largest=10)",
    f"x.gpd({HIGH})",
    f"x.gpd({HIGH}, return_periods=100)",
    f"x.gpd({HIGH}, decluster=True, return_periods=100)",
    "x.gpd(peaks_per_year=4, return_periods=100)",
    f'few.gpd({HIGH}, covariates="time", return_periods=100)',
    "x.gev(20)",
    "x.gev(return_periods=100)",
    "x.gev(values=4.0)",
    'x.gev(covariates="time", return_periods=100)',
    'annual.attribution(return_period=50, covariates="time", counterfactual={"time": 1980})',
    'annual.attribution(3.0, covariates="time", counterfactual={"time": 1980})',
    "x.climatology()",
    "x.stationarize()",
    "x.deseasonalize()",
    "x.deseasonalize(detrend=True)",
    "one.fit(20)",
    'lazy.fit(20).compute(scheduler="synchronous")',
    "skewed.fit(20)",
    "hourly.fit(20)",
    "gappy.theta(20)",
    "gappy.theta(20, max_missing=0.1)",
    "gappy.fit(20)",
    f"gappy.clusters({HIGH})",
    "monthly.fit(6)",
    "monthly.stationarize()",
    "rain.fit(20)",
    f"rain.gpd({HIGH}, return_periods=100)",
    "rain.stationarize()",
    "staggered.stationarize()",
    "arid.stationarize()",
    "coarse.stationarize()",
]
THREADED = ["wide.fit(20)", "wide.gev(return_periods=100)"]
COLD = [
    "few.theta(20)",
    "few.fit(20)",
    "few.gev(return_periods=100)",
    "few.gpd(peaks_per_year=4, return_periods=100)",
    "package.precompile()",
]
SCRIPT = "the README's script"


def importing_from(tree, **more):
    return os.environ | {"PYTHONPATH": str(tree)} | more


@contextlib.contextmanager
def stopwatch(tree, **environment):
    """A new process on this tree's package, as a function that gives the seconds of a job."""
    command = [sys.executable, "-P", ROOT / "benchmarks" / "stopwatch.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=importing_from(tree, **environment), **pipes) as process:

        def seconds(job, threads=1):
            print(threads, job, file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                sys.exit(f"{job} failed in {tree}.")
            return float(answer)

        yield seconds


def report(name, turns, form):
    """The median of each side, and of the ratios within a turn."""
    old, new = (form.format(side) for side in np.median(turns, 0))
    ratio = np.median([new / old for old, new in turns])
    print(f"| {name} | {old} | {new} | {ratio:.3f} |", flush=True)


def take_turns(trees, jobs, measure, turns):
    """Both versions stay alive and take turns, which evens out any drift of the machine."""
    with stopwatch(trees[0]) as old, stopwatch(trees[1]) as new:
        for job in jobs:
            old(job), new(job)  # this may compile
            yield job, np.array([[measure(old, job), measure(new, job)] for _ in range(turns)])


def warm(trees, jobs, turns=41):
    for job, times in take_turns(trees, jobs, lambda seconds, job: seconds(job), turns):
        report(f"`{job}`", 1e3 * times, "{:.0f} ms")


def threads(trees, jobs, turns=11):
    def gain(seconds, job):
        return seconds(job, threads=1) / seconds(job, threads=2)

    for job, gains in take_turns(trees, jobs, gain, turns):
        report(f"`{job}`, speed of two threads over one", gains, "{:.2f}")


def first_call(tree, job, cache):
    """Seconds in a new process. A call is timed after the imports, and the script as a whole."""
    if job != SCRIPT:
        with stopwatch(tree, NUMBA_CACHE_DIR=cache) as seconds:
            return seconds(job)
    command = [sys.executable, tree / "example_notebooks" / "theta_map.py"]
    environment, start = importing_from(tree, NUMBA_CACHE_DIR=cache), time.perf_counter()
    subprocess.run(command, cwd=cache, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def cold(trees, jobs, turns=3):
    def empty_then_full(tree, job):
        with tempfile.TemporaryDirectory() as cache:
            return [first_call(tree, job, cache) for _ in range(2)]

    for job in jobs:
        times = np.array([[empty_then_full(tree, job) for tree in trees] for _ in range(turns)])
        name = job if job == SCRIPT else f"`{job}`"
        report(f"First call, empty cache: {name}", times[..., 0], "{:.1f} s")
        report(f"First call, full cache: {name}", times[..., 1], "{:.2f} s")


PARTS = {"warm": (warm, WARM), "threads": (threads, THREADED), "cold": (cold, [*COLD, SCRIPT])}


def unpacked(release):
    if Path(release, "xr_extremal").is_dir():
        return Path(release).resolve()
    tree = Path(tempfile.gettempdir(), f"xr_extremal-{release}")
    if not (tree / "xr_extremal").is_dir():  # kept, so that its kernels serve the next run
        if not tree.exists():
            subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, tree], check=True)
        subprocess.run(["git", "checkout", "-q", release], cwd=tree, check=True)
    return tree


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="a commit, or a folder in which one is unpacked")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--only", nargs="+", default=[""], help="jobs that hold any of these texts")
    parser.add_argument("--turns", type=int, help="by default 41 warm, 11 threaded and 3 cold")
    args = parser.parse_args()
    chosen = {
        run: wanted
        for run, jobs in map(PARTS.get, args.parts)
        if (wanted := [job for job in jobs if any(text in job for text in args.only)])
    }
    if not chosen:
        parser.error(f"no job holds any of {args.only}")
    trees = unpacked(args.release), ROOT
    print(f"| Job | {args.release} | This checkout | Ratio |\n| --- | --- | --- | --- |")
    for run, jobs in chosen.items():
        run(trees, jobs, **({"turns": args.turns} if args.turns else {}))


if __name__ == "__main__":
    main()
