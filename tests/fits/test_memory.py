"""The largest fits that are allowed stay within their memory."""

import subprocess
import sys

import pytest

from tests.helpers import export


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak of memory as Linux reports it.")
def test_the_most_draws_allowed_fit_in_memory(tmp_path):
    script = f"""
import pathlib, bayes_srgm as srgm
for model in (None, "hgdm-logistic"):
    fit = srgm.fit(srgm.load_dataset("ohba"), model, seed=1, draws=25_000)
    fit.release_time(), fit.release_time(srgm.Costs(1, 1, 9), effort=3), fit.save({str(tmp_path / "fit.nc")!r})
    del fit
# getrusage would report the peak of the process that started this one, if that were higher.
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""
    kilobytes = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert int(kilobytes) * 1024 < 2e9


@pytest.mark.slow
def test_the_most_draws_of_open_bugs_by_class_fit_under_4_gb(tmp_path):
    export(3000).to_csv(path := tmp_path / "bugs.csv", index=False)
    script = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
flags = "--end 2025-05-25 --draws 25000 --open-faults 0 --severity Blocker"
sys.argv = ["bayes-srgm", "analyze", {str(path)!r}, *flags.split()]
from bayes_srgm.cli.main import run
run()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "Blocker bug" in done.stdout, done.stderr
