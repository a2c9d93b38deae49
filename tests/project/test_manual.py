"""The manual, the notebooks, the layers and the installed package."""

import os
import re
import shlex
import subprocess
import sys

import pytest

import bayes_srgm as srgm
from bayes_srgm.decisions.options import TargetOptions
from bayes_srgm.readers.arguments import ReadArguments
from tests.helpers import ROOT, export

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.S | re.M)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


NUMBER = r"\d[\d,]*(?:\.\d+)?"


def is_within_monte_carlo_error(shown, printed, is_percentage):
    """A 95% point of a skewed count's draws has an error of about 5%, and a chance has one of about a point."""
    shown_value, printed_value = (float(text.replace(",", "")) for text in (shown, printed))
    if is_percentage:
        return abs(shown_value - printed_value) <= 3
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return abs(shown_value - printed_value) <= max(0.15 * shown_value, last_digit)


def assert_shows(shown, printed):
    """The words are the same, in order, and so are the numbers but for Monte Carlo error. Dots stand for any text."""
    rest = " ".join(re.sub("─+", "", printed).split())
    for part in shown.split("..."):
        part = " ".join(re.sub("─+", "", part).split())
        words = re.split(NUMBER, part)
        match = re.search(f"({NUMBER})".join(map(re.escape, words)), rest)
        assert match, (part, rest)
        for mine, theirs, after in zip(re.findall(NUMBER, part), match.groups(), words[1:], strict=True):
            assert is_within_monte_carlo_error(mine, theirs, after.startswith("%")), (mine, theirs, part)
        rest = rest[match.end() :]


def test_the_check_of_the_pages_notices_another_word_or_number():
    assert_shows("About 37 faults ... is 29%", "About 39 faults would escape, and the chance is 27%.")
    for wrong in ("About 47 faults ... is 29%", "About 37 faults ... is 35%", "About 37 bugs"):
        with pytest.raises(AssertionError):
            assert_shows(wrong, "About 37 faults would escape, and the chance is 29%.")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run_and_print_what_the_page_shows(page, tmp_path):
    """A block of text right after one of Python is its output."""
    printed = run(sys.executable, "-c", "\n".join(blocks(page, "python")), cwd=tmp_path)
    pairs = r"^```python\n(?:(?!```).)*```\n\n```text\n(.*?)^```"
    assert printed
    assert_shows("...".join(re.findall(pairs, page.read_text(encoding="utf-8"), re.S | re.M)), printed)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_command_examples_run_in_an_empty_folder_and_print_what_the_page_shows(page, tmp_path):
    for block in blocks(page, "console"):
        for example in block.split("$ bayes-srgm ")[1:]:
            line, _, shown = example.partition("\n")
            printed = run(sys.executable, "-m", "bayes_srgm", *shlex.split(line), cwd=tmp_path)
            assert printed
            assert_shows(shown, printed)


def test_the_readmes_figures_are_those_of_the_benchmarks():
    """Each row of its table has the coverage and both errors of one table in the benchmarks, rounded."""
    rows = re.findall(
        r"^\| .+ \| (\d+) \| (\d+%) \| (0\.\d\d) \| (0\.\d\d),", (ROOT / "README.md").read_text("utf-8"), re.M
    )
    sections = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8").split("\n## ")

    def has(text, error):
        return any(abs(float(figure) - float(error)) < 0.0051 for figure in re.findall(r"0\.\d{3}", text))

    assert len(rows) == 7
    for cases, held, ours, theirs in rows:
        own = [text for text in sections if re.search(rf"\b{cases}\b", text) and has(text, theirs)]
        bold = [line for text in own for line in text.splitlines() if line.startswith("| **")]
        assert any(has(figure, ours) for line in bold for figure in re.findall(rf"{held} \|(?: \d+% \|)? (\S+)", line))


def test_read_and_decide_list_their_arguments():
    for function, keywords in ((srgm.read, ReadArguments), (srgm.Fit.decide, TargetOptions)):
        listed = re.findall(r"^ +([\w, ]+) : ", function.__doc__, re.M)
        assert set(", ".join(listed).split(", ")) == set(keywords.__annotations__)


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
