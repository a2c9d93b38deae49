"""Calling a user's PyTensor formula as PyTensor itself would run it."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.utils import rewrite_graph

from bayes_srgm.numerics.program import Tensor, with_graph_lock

type Formula = Callable[..., Tensor]


def is_ours(formula: Formula) -> bool:
    """Whether the formula is one of this package's, which are written in stable forms and tested."""
    return str(getattr(formula, "__module__", "")).startswith("bayes_srgm.")


def call_stably(formula: Formula, first: Any, values: Mapping[str, Any]) -> Tensor:
    """Call a curve's formula on times or instance numbers, with those of `values` that it names.

    Our evaluator runs a graph as it is written. So a user's formula first gets the rewrites of a PyTensor compile that
    avoid overflow, such as that of log(1 + exp(x)) into a softplus.
    """
    names = list(inspect.signature(formula).parameters)[1:]
    if is_ours(formula):
        return formula(first, **{name: values[name] for name in names})
    arguments = [pt.as_tensor(argument) for argument in (first, *(values[name] for name in names))]
    placeholders, output = _rewritten(formula, tuple(names), tuple(argument.type for argument in arguments))
    return graph_replace(output, dict(zip(placeholders, arguments, strict=True)), strict=False)


@lru_cache(maxsize=256)
@with_graph_lock
def _rewritten(formula: Formula, names: tuple[str, ...], types: tuple[Any, ...]) -> tuple[list[Tensor], Tensor]:
    placeholders = [kind() for kind in types]
    output = formula(placeholders[0], **dict(zip(names, placeholders[1:], strict=True)))
    return placeholders, rewrite_graph(pt.as_tensor(output), include=("canonicalize", "stabilize"))
