import gc
import json
import os
import sys

# The tests already run one process to a core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import pytest

import bayes_srgm as srgm
from bayes_srgm.cli import main
from benchmarks.sources import DATA_DIR
from tests.helpers import fit

# PyMC makes many objects and little garbage, so collecting often is wasted.
gc.set_threshold(1_000_000)


@pytest.fixture(autouse=True)
def no_tokens_of_the_developers(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("GH_", "GITHUB_", "GITLAB_", "JIRA_", "AZURE_DEVOPS_", "SYSTEM_ACCESSTOKEN", "REDMINE_")):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def outside():
    """The folder of data that may not be copied into this project."""
    if not DATA_DIR.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"No outside data in {DATA_DIR}; set BAYES_SRGM_DATA.")
    return DATA_DIR


@pytest.fixture(scope="session")
def ohba():
    return srgm.load_dataset("ohba")


@pytest.fixture(scope="session")
def hourly():
    return srgm.load_dataset("musa-sys1-hourly")


@pytest.fixture(scope="session")
def kim():
    return srgm.load_dataset("kim")


@pytest.fixture(scope="session")
def ensemble(ohba):
    return fit(ohba)


@pytest.fixture(scope="session")
def logistic(ohba):
    return fit(ohba, "hgdm-logistic")


@pytest.fixture
def written(tmp_path):
    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["bayes-srgm", *map(str, arguments)])
        with pytest.raises(SystemExit) as caught:
            main.run()
        out, err = capsys.readouterr()
        assert caught.value.code == status, err
        if status in (1, 2):
            assert (out, err.count("\n")) == ("", 1)
            return err
        return json.loads(out) if "--json" in arguments else out

    return run
