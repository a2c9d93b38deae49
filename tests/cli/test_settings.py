"""A team's settings file, fetching from the command, and the decision as Markdown."""

import pytest
from markdown_it import MarkdownIt

import bayes_srgm as srgm
from benchmarks import stand_ins
from tests.helpers import export


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_analyze_needs_no_arguments_and_no_output_holds_the_token(command, written, monkeypatch, tmp_path):
    with stand_ins.JiraCloud(stand_ins.items(120)) as server:
        monkeypatch.setenv(server.variable, stand_ins.TOKEN)
        monkeypatch.setenv("JIRA_EMAIL", "tester@example.org")
        settings = f'source = "{server.address}"\ntracker = "jira"\nsnapshot = "bugs.json"\nmodel = "weibull"\n'
        written(settings + 'residual = 5\nlifetime = 26\nend = 2025-04-06\nreport = "r.html"\n', "bayes-srgm.toml")
        text = " ".join(command("analyze", "--save", "fit.nc").split())
        assert f"fetched from {server.address}" in text and "come from bayes-srgm.toml" in text
        assert sum(path.endswith("myself") for _, path, *_ in server.requests) == 1
        live = command("analyze", "--json")
        assert "holds 120 issues" in command("fetch") and command("inspect", "--json")["faults"] == 72
    assert command("analyze", "bugs.json", "--json")["decision"] == live["decision"]
    assert command("analyze", "fit.nc", "--json")["decision"] == live["decision"]
    assert not any(stand_ins.TOKEN.encode() in path.read_bytes() for path in tmp_path.iterdir())


def test_flags_override_the_settings_and_replace_their_target(command, written):
    written(export().to_csv(index=False))
    settings = """
        [tool.bayes-srgm]
        source = "data.csv"
        model = "goel-okumoto"
        end = 2025-05-25
        residual = 0
        severity = ["Blocker", "Critical"]
        gate = true
        exclude = {Priority = ["Minor"]}
    """
    written(settings, "pyproject.toml")
    own = command("analyze", "--json", status=3)
    assert own["settings_file"] == "pyproject.toml" and "at most 0 Blocker or Critical" in own["decision"]["target"]
    assert set(own["severity"]) == {"Blocker", "Critical", "Major"}
    assert "at most 1 Blocker" in command("analyze", "--json", "--residual", 1, "--no-gate")["decision"]["target"]
    assert (
        command("analyze", "--json", "--open-faults", 99, "--severity", "Major")["decision"]["target"]
        == "at most 99 Major bugs open"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("residul = 5", "residual"),
        ('token = "hush"', "must hold no token"),
        ("release = 1.10", "quotation marks"),
        ('gate = "yes"', "true or false"),
        ("residual = ", "Cannot read bayes-srgm.toml"),
    ],
)
def test_bad_settings_are_refused(command, written, text, cause):
    written(text, "bayes-srgm.toml")
    said = command("analyze", "ohba", status=2)
    assert cause in said and "hush" not in said


def test_markdown_keeps_users_text_as_text(command, written):
    name = "<img src=x> **a** [b](http://c) `d` | #1 @e &amp;"
    bugs = export().replace({"Priority": {"Blocker": name}})
    path = written(bugs.to_csv(index=False), "_a_ *b*.csv")
    text = command("analyze", path, "--end", "2025-05-25", "--model", "weibull", "--severity", name, "--markdown")
    tokens = MarkdownIt("commonmark").enable("table").parse(text)
    inline = [child for token in tokens for child in token.children or []]
    assert {child.type for child in inline} == {"text"} and "html_block" not in {token.type for token in tokens}
    shown = "".join(child.content for child in inline)
    assert name in shown and "_a_ *b*.csv" in shown and text.startswith("## Do not ship yet.")
    assert sum(token.type == "tr_open" for token in tokens) == 1 + len(
        srgm.fit(srgm.read(path, end="2025-05-25"), "weibull", seed=1).decide(severity=name).table
    )
