"""The intervals on which a curve is evaluated: the data's own, or future ones."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_srgm.data.faults import Data, FaultCounts
from bayes_srgm.numerics.program import Arrays, Tensor


class Timeline(NamedTuple):
    edges: Tensor
    """The n + 1 bounds of n intervals."""
    spent: Tensor
    """Cumulative effort at each edge."""
    instance: Tensor
    """The length of one test instance."""
    covariates: Tensor
    """Interval by covariate, in standard deviations from the data's mean."""
    usual_effort: Tensor
    """The data's mean effort for one test instance."""
    new_code: Tensor
    """The code added at the start of each interval."""

    def in_effort(self) -> "Timeline":
        """With the effort spent as the time, so that one test instance is the usual amount of it."""
        return self._replace(edges=self.spent, instance=self.usual_effort)

    @property
    def lengths(self) -> Tensor:
        """In test instances."""
        return steps(self.edges) / self.instance

    @property
    def numbers(self) -> Tensor:
        """The mean number i of the test instances in each interval: 1, 2, 3, ... for equal intervals."""
        return (self.edges[1:] + self.edges[:-1]) / (2 * self.instance) + 0.5


def steps(cumulative: Tensor) -> Tensor:
    return cumulative[..., 1:] - cumulative[..., :-1]


def instance_length(data: Data) -> float:
    if not isinstance(data, FaultCounts):
        return data.end / 25
    # The upper median, so that one whole period and one part period give the whole.
    return float(np.sort(data.lengths)[len(data) // 2])


def usual_effort(data: Data, instance: float) -> float:
    return 1.0 if data.effort is None else float(data.effort.sum() / data.end * instance)


def standardised(data: Data, names: Sequence[str], columns: Sequence[Any]) -> list[Any]:
    """Arrays or tensors, in standard deviations from the data's own mean."""
    known = [data.covariates[name] for name in names]
    return [(x - seen.mean()) / seen.std() for x, seen in zip(columns, known, strict=True)]


def observed_timeline(data: Data, instance: float, covariates: Sequence[str]) -> Arrays:
    """The fields of the data's Timeline. Failure times gain a last, failure-free interval."""
    edges = data.edges if isinstance(data, FaultCounts) else np.concatenate([[0], data.times, [data.end]])
    columns = [data.covariates[name] for name in covariates]
    return {
        "edges": edges,
        "spent": edges / instance if data.effort is None else np.append(0.0, data.effort.cumsum()),
        "instance": np.asarray(instance),
        "new_code": np.zeros(edges.size - 1) if data.new_code is None else data.new_code,
        "usual_effort": np.asarray(usual_effort(data, instance)),
        "covariates": np.column_stack(standardised(data, covariates, columns)) if covariates else np.zeros((0, 0)),
    }
