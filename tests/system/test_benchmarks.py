"""The benchmarks keep up with the package. Nothing here is timed."""

import importlib
import pkgutil

import pytest

import benchmarks
from benchmarks import against_release, stopwatch


@pytest.mark.parametrize("name", [one.name for one in pkgutil.iter_modules(benchmarks.__path__)])
def test_each_benchmark_imports_without_running(name, capsys):
    assert importlib.import_module(f"benchmarks.{name}").__doc__
    assert not capsys.readouterr().out


def test_each_job_names_a_record_and_each_record_has_a_job():
    jobs = against_release.WARM + against_release.THREADED + against_release.COLD
    assert {job.partition(".")[0] for job in jobs} == {"package", *stopwatch.RECORDS}
