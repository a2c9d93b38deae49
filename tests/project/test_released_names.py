"""A program that uses a name which has since changed keeps working, and its overrides are still called."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
import pytest

import bayes_srgm as srgm
from bayes_srgm.laws.standard import Standard
from bayes_srgm.released_names import RENAMED_CLASSES, RENAMED_MEMBERS
from tests.helpers import ROOT, fit


def test_old_classes_are_the_new_ones_and_can_be_imported():
    names = {}
    exec("from bayes_srgm import *", names)
    for old, new in RENAMED_CLASSES.items():
        assert getattr(srgm, old) is getattr(srgm, new) is names[old]


def test_every_old_member_gives_what_the_new_one_does(logistic):
    pooled = srgm.load(ROOT / "tests/fixtures/format-1-releases.nc")
    instances = {
        "BaseFit": logistic,
        "Component": srgm.Component(),
        "Curve": logistic.spec.curve,
        "Law": logistic.spec.law,
        "Overview": pooled.summary(),
        "Specification": logistic.spec,
        "Summary": logistic.summary(),
    }
    assert instances.keys() == RENAMED_MEMBERS.keys()
    for kind, renamed in RENAMED_MEMBERS.items():
        for old, new in renamed.items():
            np.testing.assert_equal(getattr(instances[kind], old), getattr(instances[kind], new))
    found = logistic.ask(lambda future: future.found(np.array([25.0]), logistic.plan()))
    assert (found.ravel() == logistic.forecast(25).to_numpy().ravel()).all()


class OldLaw(srgm.Law):
    name = "as-released"

    def numbers(self, data):
        return {"factor": np.array(1.0)}

    def observe(self, past: srgm.Past):
        return pm.Poisson("counts", past.mean() * past.growth.timeline["factor"], **past.as_observed)

    def carry_on(self, ahead: srgm.Ahead, rng):
        return srgm.Course(0 * ahead.mean, np.zeros(ahead.mean.shape, dtype=int))


class Doubling:
    """A mixin that is no Law, and that calls its base by the old name."""

    def carry_on(self, ahead, rng):
        expected, found, _ = super().carry_on(ahead, rng)
        return srgm.Course(2 * expected, 2 * found)


class Doubled(Doubling, Standard):
    name = "doubled"


class Quadrupled(Doubled):
    name = "quadrupled"

    def simulate_future(self, ahead, rng):
        expected, found, _ = super().simulate_future(ahead, rng)
        return srgm.SimulatedCounts(2 * expected, 2 * found)


def test_a_law_that_overrides_an_old_name_is_called(hourly):
    assert not fit(hourly, "goel-okumoto", OldLaw).forecast(40).any()
    usual = fit(hourly, "goel-okumoto").forecast(26)
    assert (fit(hourly, "goel-okumoto", Doubled).forecast(26) == 2 * usual).all()
    assert (fit(hourly, "goel-okumoto", Quadrupled).forecast(26) == 4 * usual).all()


def test_a_law_with_neither_name_is_told_the_new_one(hourly):
    incomplete = type("Incomplete", (srgm.Law,), {"name": "incomplete", "observe": OldLaw.observe})
    with pytest.raises(srgm.DataError, match=r"lacks simulate_future\."):
        fit(hourly, "goel-okumoto", incomplete)


class OldComponent(srgm.Component):
    name = "late"
    informed = False
    parameters: ClassVar = {"size": srgm.Parameter(srgm.Prior.between(999, 1001))}

    def later(self, exposure, values):
        return values["size"] * exposure / (1 + exposure)

    def chosen(self, options, data, curve):
        return self if options.get(self.name) and data.total > 100 else None


def test_a_component_that_overrides_old_names_is_called(hourly):
    with_it = fit(hourly, "goel-okumoto", late=OldComponent())
    without = fit(hourly, "goel-okumoto")
    assert float((with_it.forecast(50) - without.forecast(50)).mean()) == pytest.approx(500, rel=0.01)
    assert (with_it.draws.flat["a"] == without.draws.flat["a"]).all()  # since the data does not inform it
    assert not fit(hourly.until(5), "goel-okumoto", late=OldComponent()).spec.curve.components


def test_an_old_attribute_may_be_set_on_an_instance():
    @dataclass(frozen=True)
    class Declared(srgm.Component):
        informed: bool = True

    component = srgm.Component()
    component.informed = False
    assert not component.affects_likelihood and not Declared(informed=False).affects_likelihood
    assert Declared().affects_likelihood and srgm.Component.informed
