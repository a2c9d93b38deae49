"""The NumPy function that does the work of one PyTensor op."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pytensor.scalar as ps
import scipy.special
from pymc.logprob.utils import CheckParameterValue
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Sum

type Kernel = Callable[..., Any]

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


def _log1mexp(x: np.ndarray) -> np.ndarray:
    return np.where(x < -0.693, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def log_gamma(x: np.ndarray) -> np.ndarray:
    """The log of the gamma function, by Stirling's series at x + 8. SciPy's `gammaln` takes one number at a time."""
    if np.size(x) < 2000 or x.dtype != float or not (x.min() > 1e-300 and x.max() < 1e30):
        return scipy.special.gammaln(x)
    shifted = x + 8
    square = 1 / shifted**2
    value = _STIRLING[-1] * square
    for coefficient in _STIRLING[-2:0:-1]:
        value += coefficient
        value *= square
    value += _STIRLING[0]
    value /= shifted
    value += np.log(2 * np.pi) / 2
    value -= shifted
    value += np.multiply(np.log(shifted, out=shifted), x + 7.5, out=shifted)
    # x (x + 1) ... (x + 7), with its factors paired from the ends inwards.
    ends = np.multiply(x, x + 7, out=square)
    product = ends.copy(order="K")
    for step in (6, 4, 2):
        ends += step
        product *= ends
    value -= np.log(product, out=product)
    return value


def running_sums(steps: np.ndarray) -> np.ndarray:
    """The running sums along each row. For a tall table stored by column, adding whole columns beats `cumsum`."""
    if not (steps.dtype == float and steps.strides[0] < steps.strides[1] and len(steps) > 200):
        return steps.cumsum(axis=1)
    sums = steps.copy(order="F")
    for before, column in pairwise(sums.T):
        column += before
    return sums


_OWN_KERNELS: dict[type, Kernel] = {
    ps.math.Softplus: lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    ps.math.GammaLn: log_gamma,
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
        return running_sums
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
