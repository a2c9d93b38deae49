"""The NumPy function that does the work of one PyTensor op."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, Literal

import numpy as np
import pytensor.scalar as ps
import scipy.special
from pymc.logprob.utils import CheckParameterValue
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Sum

type Kernel = Callable[..., Any]


def _log1mexp(x: np.ndarray) -> np.ndarray:
    return np.where(x < -0.693, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


_OWN_KERNELS: dict[type, Kernel] = {
    ps.math.Softplus: partial(np.logaddexp, 0),
    ps.math.Log1mexp: _log1mexp,
    ps.basic.Second: lambda like, value: np.full(np.broadcast(like, value).shape, value),
    ps.basic.Identity: lambda x: x,
    ps.basic.Clip: np.clip,
}


def elementwise(node: Any) -> Kernel | None:
    """The NumPy function of an op that broadcasts its inputs; None if there is none."""
    if not isinstance(node.op, Elemwise):
        return None
    op = node.op.scalar_op
    if isinstance(op, ps.basic.Cast):
        return lambda x: np.asarray(x).astype(node.outputs[0].dtype)
    if type(op) in _OWN_KERNELS:
        return _OWN_KERNELS[type(op)]
    if not getattr(op, "nfunc_spec", None):
        return None
    name, arity, _ = op.nfunc_spec
    function = getattr(scipy.special if name.startswith("scipy") else np, name.rpartition(".")[2])
    if len(node.inputs) == arity:
        return function
    return lambda *terms: reduce(function, terms)


def _unless_refused(value: np.ndarray, *conditions: np.ndarray, rank: int) -> np.ndarray:
    """A density whose parameters fail PyMC's checks is -inf, as in a compiled model."""
    allowed = np.asarray(reduce(np.logical_and, conditions))
    if allowed.all() and np.ndim(value) == allowed.ndim + rank:
        return value
    return np.where(allowed.reshape(allowed.shape + (1,) * rank), value, -np.inf)


def kernel_of(node: Any) -> Kernel:
    """The function that does a node's work. It returns the op's output, or a list if there are several."""
    op = node.op
    output = node.outputs[0]
    function = elementwise(node)
    if function:
        return function
    if isinstance(op, CheckParameterValue):
        return partial(_unless_refused, rank=output.ndim)
    if isinstance(op, DimShuffle) and op.is_expand_dims:
        index = tuple(None if axis == "x" else slice(None) for axis in op.new_order)
        return lambda x: np.asarray(x)[index]
    if isinstance(op, CumOp) and op.mode == "add" and op.axis == 1 and output.ndim == 2:
        return partial(np.cumsum, axis=1)
    if isinstance(op, Sum) and output.dtype == "float64":
        return partial(np.add.reduce, axis=op.axis, dtype=np.float64)

    def perform(*values: Any) -> Any:
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        op.perform(node, [np.asarray(v) if isinstance(v, np.generic) else v for v in values], storage)
        return storage[0][0] if len(storage) == 1 else [cell[0] for cell in storage]

    return perform


def along_longer_axis(kernel: Kernel) -> Kernel:
    """The same kernel, with its table laid out in memory so that NumPy's inner loops are long.

    Tables that are made from it keep that layout.
    """

    def laid_out(*values: Any) -> np.ndarray:
        shape = np.broadcast(*values).shape
        order: Literal["F", "C"] = "F" if shape[0] > shape[-1] else "C"
        if isinstance(kernel, np.ufunc):
            return kernel(*values, order=order)
        return np.asarray(kernel(*values), order=order)

    return laid_out
