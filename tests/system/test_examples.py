"""The notebooks, the example script and the code in the README and the manual all work."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
import xarray as xr
from nbclient import NotebookClient

from tests.helpers import doubtful, grid

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "example_notebooks").glob("*.ipynb"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run_script(directory, *arguments):
    command = [sys.executable, ROOT / "example_notebooks" / "theta_map.py", *arguments]
    console = os.environ | {"PYTHONIOENCODING": "cp1252"}
    return subprocess.run(
        command, cwd=directory, env=console, capture_output=True, encoding="cp1252"
    )


def test_script_on_a_simulated_grid(tmp_path):
    output = run_script(tmp_path).stdout
    assert float(re.search(r"RMSE ([\d.]+);", output)[1]) < 0.03
    assert 92 <= int(re.search(r"cover (\d+)%", output)[1]) <= 98
    assert plt.imread(tmp_path / "theta_map.png").std() > 0


@doubtful
def test_script_on_a_file(tmp_path):
    grid(3000).to_netcdf(tmp_path / "θ.nc")
    run = run_script(tmp_path, "θ.nc", "x", "--season", "JJA", "--tail", "lower", "--out", "θ̂")
    assert run.returncode == 0 and "FEW_BLOCKS" in run.stderr
    series = grid(3000).extremal.stationarize(tail="lower")
    expected = series.sel(time=series.time.dt.season == "JJA").extremal.theta(
        20, extrapolate=True, max_missing=0.1, tail="lower"
    )
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "θ̂.nc").theta, expected)
    assert "name one of the variables ['x']" in run_script(tmp_path, "θ.nc").stderr
    assert "would overwrite" in run_script(tmp_path, "θ.nc", "x", "--out", "θ").stderr


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=400).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def level(years):
    """The true return level of the examples' data, which is Gumbel with θ = 0.5."""
    return np.log(365.25 / 2) - np.log(-np.log1p(-1 / years))


def quantile(q):
    return -np.log(-np.log(q))


def theta_b(block):
    return 0.5 + 0.5 / block


# For each page, what its code finds, the truth, and about three standard errors of the mean.
TRUTHS = {
    "README.md": [
        ("theta", theta_b(20), 0.01),
        ("se / theta.std()", 1, 0.5),
        ("xr.load_dataset('theta.nc').marginal_quantile", quantile(0.999), 0.15),
        ("corrected.theta", 0.5, 0.015),
    ],
    "alignment.md": [("from_days.loc_slope / from_maxima.loc_slope", 1, 0.02)],
    "attribution.md": [
        ("found.intensity_change_lower < 2.4 < found.intensity_change_upper", 1, 0),
        ("pooled.probability_ratio_lower < 1 < pooled.probability_ratio_upper", 1, 0),
    ],
    "change.md": [("change.difference", 0, 1)],
    "clustering.md": [("fit.theta", 0.5, 0.04), ("region.theta", theta_b(20), 0.02)],
    "dask.md": [("theta", theta_b(20), 0.02), ("xr.load_dataset('theta.nc').theta", 0.5, 0.05)],
    "data.md": [("selected.theta", theta_b(20), 0.04), ("masked.theta - selected.theta", 0, 1e-9)],
    "dependence.md": [
        ("found.chi.sel(lag=1)", 1, 0.01),
        ("memory.chi.sel(lag=1)", 0.525, 0.025),
        ("families.ratio", 1, 0.25),
    ],
    "estimators.md": [("gaps.theta", 0.5, 0.03)],
    "events.md": [("storms.n_events", 4 * 20, 0), ("normal.threshold", quantile(0.9), 0.05)],
    "flags.md": [("trusted", theta_b(20), 0.02), ("stable.sel(return_period=10)", level(10), 0.5)],
    "idf.md": [("design.depth.sel(duration='1h', return_period=10)", 28.0, 5)],
    "levels.md": [
        ("design.return_level.sel(return_period=1)", np.log(365.25 / 2), 0.2),
        ("region.return_level", level(100), 0.6),
        ("cold", quantile(0.001), 0.03),
    ],
    "maxima.md": [("gumbel.return_level", level(100), 0.8), ("trend.loc_slope", 0, 0.35)],
    "plots.md": [("levels.return_level.sel(return_period=10)", level(10), 0.5)],
    "recipes.md": [("helped.return_level / (climate * growth.ppf(0.99))", 1, 0.1)],
    "regional.md": [("levels.return_level", level(100), 0.8), ("prior.shape_mean", 0, 0.12)],
    "recurrence.md": [("days * states.theta", 1, 1e-6), ("judged.theta.notnull().sum()", 10, 0)],
    "results.md": [("levels.sel(return_period=20)", level(20), 0.5)],
    "stationarize.md": [("summer.theta", 0.5, 0.08), ("u < 0.9", 0.9, 0.005)],
    # A real file has no truth, so these are the figures that the text gives.
    "tutorial.md": [
        ("raw", 0.1, 0.01),
        ("xr.load_dataset('theta.nc').theta", 0.35, 0.01),
        ("fit.se", 0.03, 0.005),
        ("cold.marginal_quantile.min()", 223, 0.5),
        ("cold.marginal_quantile.max()", 258, 0.5),
        ("(report.warnings != '').values * len(report)", 1, 0),
    ],
    "translating.md": [("same - fit.return_level", 0, 1e-9)],
}


@doubtful
@pytest.mark.parametrize(
    "page", [p for p in PAGES if python_blocks(p)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_code_in_the_manual(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if page.name == "tutorial.md":
        Path("pcic_360day.nc").symlink_to(request.getfixturevalue("shared") / "data/pcic_360day.nc")
    names = {} if page.name == "README.md" else {"da": grid(7305)}
    exec("\n".join(python_blocks(page)), names)
    plt.close("all")
    for expression, truth, tolerance in TRUTHS[page.name]:
        found = eval(expression, names | {"xr": xr})
        assert float(found.mean()) == pytest.approx(truth, abs=tolerance), expression
