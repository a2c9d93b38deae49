"""The public interface: what was released still works, and an editor can see and explain all of it."""

import doctest
import inspect
import json
import re
import subprocess
import sys
from functools import reduce

import pytest
import typer

import bayes_srgm as srgm
from bayes_srgm.cli.main import app
from bayes_srgm.components.registry import ModelOptions
from bayes_srgm.readers.arguments import ReadArguments
from benchmarks.fitting import quietly
from tests.helpers import ROOT


@pytest.fixture(params=["f549340", "fc34584", "1259a70"])
def release(request):
    return json.loads((ROOT / f"tests/fixtures/interface-{request.param}.json").read_text(encoding="utf-8"))


def named(path):
    return reduce(getattr, path.split("."), srgm)


def arguments(function):
    """Those that can be given by position, in order; and every name that it takes, with whether it is optional."""
    own = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    names = {p.name: p.default is not p.empty for p in own if p.kind != p.VAR_KEYWORD}
    for rest in (p.annotation for p in own if p.kind == p.VAR_KEYWORD):
        typed = eval(rest, inspect.unwrap(function).__globals__) if isinstance(rest, str) else rest
        names |= dict.fromkeys(typed.__args__[0].__annotations__ if hasattr(typed, "__args__") else (), True)
    return [p.name for p in own if p.kind == p.POSITIONAL_OR_KEYWORD], names


def test_every_released_call_takes_its_released_arguments(release):
    for path, released in release["calls"].items():
        target = named(path)
        positional, names = arguments(target.__init__ if inspect.isclass(target) else target)
        by_position = [word.rstrip("=") for word in released.partition("*")[0].split()]
        required = {word for word in released.split() if not word.endswith("=")}
        assert positional[: len(by_position)] == by_position, path
        assert set(re.findall(r"\w+", released)) <= set(names), path
        assert {name for name, optional in names.items() if not optional} <= required, path


def test_released_attributes_options_models_and_imports_remain(release):
    from bayes_srgm.papers import kim

    assert callable(kim.cost_curves) and callable(kim.estimates) and isinstance(kim.COSTS, srgm.Costs)
    for path, names in release["attributes"].items():
        assert set(names.split()) <= {*dir(named(path)), *getattr(named(path), "__annotations__", ())}, path
    assert set(release["read"].split()) <= set(ReadArguments.__annotations__)
    assert {"effort_curve", "covariates", "link", "introduction", "gamma", "eta"} <= set(ModelOptions.__annotations__)
    assert set(release.get("options", "").split()) <= set(ModelOptions.__annotations__)
    assert set(release["models"].split()) <= set(srgm.models()["name"])


def test_every_released_flag_remains(release):
    commands = typer.main.get_command(app).commands
    for name, flags in release["flags"].items():
        assert set(flags.split()) <= {
            flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)
        }, name


def public():
    """Every public function, class, method and property, by its dotted name."""
    for name in srgm.__all__:
        value = getattr(srgm, name)
        if inspect.ismodule(value):
            own = [k for k, v in vars(value).items() if getattr(v, "__module__", "") == value.__name__]
            for key in getattr(value, "__all__", own):
                if inspect.isfunction(getattr(value, key)) and not key.startswith("_"):
                    yield f"{name}.{key}", getattr(value, key)
            continue
        yield name, value
        for base in value.__mro__ if inspect.isclass(value) else ():
            for key, member in vars(base).items():
                explained = inspect.isroutine(member) or isinstance(member, property)
                if explained and base.__module__.startswith("bayes_srgm") and not key.startswith("_"):
                    yield f"{name}.{key}", getattr(value, key)


def lacks(path, value):
    owner, _, key = path.partition(".")
    inherited = [getattr(base, key, None) for base in getattr(named(owner), "__mro__", ())] if key else []
    text = inspect.cleandoc(next((x.__doc__ for x in (value, *inherited) if x and x.__doc__), ""))
    if not text or text.startswith(f"{path}("):
        return ["a docstring"]
    if not callable(value) or "\nAttributes\n" in text or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    signature = inspect.signature(value)
    described = {x.strip("* ") for line in text.split("\n") if not line.startswith(" ") for x in line.split(",")}
    missing = [name for name in signature.parameters if name not in (*described, "self")]
    silent = inspect.isclass(value) or signature.return_annotation in (None, "None") or len(signature.parameters) < 2
    return missing + ["Returns"] * (not silent and "Returns" not in described)


def test_every_public_name_explains_its_arguments_and_result():
    assert {path: missing for path, value in public() if (missing := lacks(path, value))} == {}


EXAMPLES = {value: path for path, value in public() if ">>>" in (value.__doc__ or "")}


@pytest.mark.parametrize("path", sorted(EXAMPLES.values()))
def test_docstring_examples_print_what_they_show(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(named(path).__doc__, {"srgm": srgm}, path, None, None)
    with quietly():
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


@pytest.mark.slow
def test_a_type_checker_sees_the_public_names(tmp_path):
    script = tmp_path / "use.py"
    script.write_text(
        "import bayes_srgm as srgm\n"
        "fit = srgm.fit(srgm.load_dataset('ohba'))\n"
        "reveal_type(fit.release_time().best)\n"
        "fit.forecast(30, efort=2)\n"
    )
    said = subprocess.run([sys.executable, "-m", "mypy", script], capture_output=True, text=True, cwd=ROOT).stdout
    assert re.search(r'Revealed type is "(builtins.)?float"', said)
    assert 'Unexpected keyword argument "efort"' in said
