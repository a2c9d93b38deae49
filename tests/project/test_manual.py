"""The manual, the notebooks, the layers and the installed package."""

import os
import re
import shlex
import subprocess
import sys

import pytest

import bayes_srgm as srgm
from tests.helpers import ROOT, export

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path):
    assert run(sys.executable, "-c", "\n".join(blocks(page, "python")), cwd=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_command_examples_run_and_print_what_the_page_shows(page, tmp_path):
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    for block in blocks(page, "console"):
        for example in block.split("$ bayes-srgm ")[1:]:
            line, _, shown = example.partition("\n")
            printed = run(sys.executable, "-m", "bayes_srgm", *shlex.split(line), cwd=tmp_path)
            assert printed
            # Figures move a little with the libraries' versions, so only the words are compared.
            for part in shown.split("..."):
                assert " ".join(re.findall("[A-Za-z]+", part)) in " ".join(re.findall("[A-Za-z]+", printed))


def test_links_lead_somewhere_and_the_manual_names_everything():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
    for page, names in (("api", [*dir(srgm), *srgm.plots.__all__]), ("models", srgm.models()["name"])):
        text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
        assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_hold_their_outputs_and_run(path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": path.parent}}).execute()


@pytest.mark.slow
def test_the_wheel_does_the_main_job_in_an_empty_environment(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    there = {"cwd": tmp_path, "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}}
    run(tmp_path / "env/bin/pip", "install", "--no-compile", *tmp_path.glob("*.whl"), **there)
    export().assign(Version="2.0").to_csv(tmp_path / "export.csv", index=False)
    command = [tmp_path / "env/bin/bayes-srgm", "analyze"]
    printed = run(
        *command,
        "export.csv",
        "--release",
        "2.0",
        "--end",
        "2025-05-25",
        "--priors",
        "releases",
        "--report",
        "r.html",
        **there,
    )
    assert "learned from 234 releases" in " ".join(printed.split())
    assert "uPlot" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Residual faults" in run(*command, "musa-sys1", "--model", "weibull", **there)


@pytest.mark.slow
def test_an_install_from_git_runs_from_another_folder(tmp_path):
    """The package is installed on its own; its dependencies are this environment's."""
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", f"git+{ROOT.as_uri()}")
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    assert run(sys.executable, "-c", "import bayes_srgm; print(bayes_srgm.__file__)", **there).startswith(str(tmp_path))
    assert "Residual faults" in run(
        tmp_path / "site/bin/bayes-srgm", "analyze", "musa-sys1", "--model", "weibull", **there
    )
