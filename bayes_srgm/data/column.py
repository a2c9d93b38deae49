"""An input that a component needs for each interval."""

import re
from dataclasses import dataclass

import numpy as np

from bayes_srgm.data.faults import Data


@dataclass(frozen=True)
class Column:
    """One of the data's `covariates`, as a component reads it. A plan gives its future under the same name.

    Parameters
    ----------
    name
        Its name in the data, in a plan, and in a Timeline.
    adds_up
        Whether it is an amount, which is summed when intervals merge. Otherwise it is a level, and is averaged.
    ahead
        Its value in each coming interval that no plan gives. By default, that is its recent mean.
    """

    name: str
    adds_up: bool = True
    ahead: float | None = None

    @property
    def key(self) -> str:
        """The column's name in a Timeline."""
        return self.name

    @property
    def container(self) -> str:
        """The column's name for `pm.set_data`."""
        return f"covariate_{as_name(self.name)}"

    def of(self, data: Data) -> np.ndarray | None:
        """The column's values in the data.

        Parameters
        ----------
        data
            Counts per interval, or failure times.

        Returns
        -------
        numpy.ndarray or None
            One for each interval, if the data has it.
        """
        return data.covariates.get(self.name)


@dataclass(frozen=True)
class OwnColumn(Column):
    """A column that the data holds as an attribute, such as `effort` or `new_code`, and not among its covariates."""

    held_as: str = ""
    is_exposure: bool = False
    """Whether it measures the testing itself, so that nobody tests where it is 0."""
    is_modelled: bool = False
    """Whether the model has a future of its own for it, so that even its recent mean is a plan."""

    @property
    def key(self) -> str:
        """The column's name in a Timeline."""
        return self.held_as

    @property
    def container(self) -> str:
        """The column's name for `pm.set_data`."""
        return self.held_as

    def of(self, data: Data) -> np.ndarray | None:
        """The column's values in the data, if it has them."""
        return getattr(data, self.name)


def as_name(text: str) -> str:
    """A text with underscores in place of whatever could not be part of a variable's name."""
    return re.sub(r"\W+", "_", text).strip("_")
