"""The notebooks, the example script and the code in the README and the manual all run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
import xarray as xr
from nbclient import NotebookClient

from tests.helpers import doubtful, grid
from xr_extremal import Flag
from xr_extremal._flags import markdown_table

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


@doubtful
@pytest.mark.parametrize(
    "page", [p for p in PAGES if python_blocks(p)], ids=lambda page: str(page.relative_to(ROOT))
)
def test_code_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {} if page.name == "README.md" else {"da": grid(7305)}
    exec("\n".join(python_blocks(page)), names)
    plt.close("all")
    assert any(isinstance(value, xr.Dataset) for value in names.values())


def test_the_manual_explains_every_flag():
    page = (ROOT / "docs" / "flags.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `([A-Z_]+)` \| (\d+) ", page, re.MULTILINE) == [
        (flag.name, str(flag.value)) for flag in Flag
    ]
    assert markdown_table() in page
