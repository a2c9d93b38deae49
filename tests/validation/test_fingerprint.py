"""What makes a checkpoint see a user's code as changed, and what does not."""

import subprocess
import sys

import pytest

from bayes_srgm.validation.fingerprint import fingerprint

SOURCE = """
import functools
import numpy as np
import bayes_srgm as srgm

WEIGHT = 0.5
calls, count = [], 0

def helper(x, power=1):
    return np.mean(x) ** power

def scaled_by(factor):
    return lambda x: factor * x

scale = scaled_by(2)

class Smoother:
    def __init__(self, rows):
        self.rows, self.used = rows, 0

    def __call__(self, counts):
        self.used += 1
        return counts[-self.rows :]

last = Smoother(3)
shifted = functools.partial(np.add, 4)
curve = srgm.Curve("own", {"a": srgm.Parameter(srgm.Prior("HalfNormal", sigma=1))}, hazard=lambda t, a: a * t)

def method(seen, until):
    global count
    count += 1
    calls.append(until)
    return shifted(WEIGHT * scale(helper(last(seen)))) if curve.name in {"own", "other"} else 0
"""


def defined(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return names["method"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("WEIGHT * scale", "WEIGHT + scale"),
        ("WEIGHT = 0.5", "WEIGHT = 0.6"),
        ("np.mean", "np.median"),
        ("power=1", "power=2"),
        ("scaled_by(2)", "scaled_by(3)"),
        ("Smoother(3)", "Smoother(4)"),
        ("[-self.rows :]", "[: self.rows]"),
        ("np.add, 4", "np.add, 5"),
        ("a: a * t", "a: a * t**2"),
    ],
)
def test_a_change_anywhere_in_what_it_uses_is_seen(old, new):
    assert old in SOURCE
    assert fingerprint(defined(SOURCE.replace(old, new))) != fingerprint(defined(SOURCE))


def test_running_it_or_moving_it_or_another_process_changes_nothing():
    method = defined(SOURCE)
    before = fingerprint(method)
    method([1, 2, 3], 4)
    assert fingerprint(method) == fingerprint(defined(f"# A comment.\n\n{SOURCE}")) == before != ""
    program = f"{SOURCE}\nfrom bayes_srgm.validation.fingerprint import fingerprint\nprint(fingerprint(method))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == before
