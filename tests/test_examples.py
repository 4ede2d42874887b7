"""The notebooks, the example script and the code in the README and the manual all run."""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
import xarray as xr
from helpers import doubtful, grid
from nbclient import NotebookClient

from xr_extremal import Flag

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "example_notebooks").glob("*.ipynb"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_script(directory, *arguments):
    command = [sys.executable, ROOT / "example_notebooks" / "theta_map.py", *arguments]
    return subprocess.run(command, cwd=directory, capture_output=True, text=True, encoding="utf-8")


def test_script_on_a_simulated_grid(tmp_path):
    output = run_script(tmp_path).stdout
    assert float(re.search(r"RMSE ([\d.]+);", output)[1]) < 0.03
    assert plt.imread(tmp_path / "theta_map.png").std() > 0


def test_script_on_a_file(tmp_path):
    grid().to_netcdf(tmp_path / "in.nc")
    assert run_script(tmp_path, "in.nc", "x").returncode == 0
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "theta_map.nc").theta, grid().extremal.theta(20)
    )
    assert "name one of the variables ['x']" in run_script(tmp_path, "in.nc").stderr
    assert "would overwrite" in run_script(tmp_path, "in.nc", "x", "--out", "in").stderr


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=400).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@doubtful
@pytest.mark.parametrize("page", [p for p in PAGES if python_blocks(p)], ids=lambda page: page.name)
def test_code_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid(7305).rename("tasmax").to_netcdf("tasmax.nc")
    names = {"da": xr.load_dataarray("tasmax.nc")}
    exec("\n".join(python_blocks(page)), names)
    plt.close("all")
    assert any(isinstance(value, xr.Dataset) for value in names.values())


def test_the_manual_explains_every_flag():
    page = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `([A-Z_]+)` \| (\d+) ", page, re.MULTILINE) == [
        (flag.name, str(flag.value)) for flag in Flag
    ]
