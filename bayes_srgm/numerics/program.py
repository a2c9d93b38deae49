"""Run a PyTensor graph over many parameter points at once, with no native compile.

PyTensor's own Python mode would do, but it loops over elements for ops such as softplus and
redoes the work that depends on the data alone at every call. Here each op is one NumPy call.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import reduce, wraps
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
import scipy.special
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.compile.rewriting import inline_ofg_node
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out, node_rewriter
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.elemwise import DimShuffle, Elemwise

type Tensor = Any
type Arrays = dict[str, np.ndarray]

# Points are run in chunks of about this many numbers, which bounds memory and suits the CPU cache.
_CHUNK_CELLS = 30_000

# PyMC and PyTensor swap the process's warning filters while they build graphs. Two threads doing so at once
# would restore each other's, and could leave every warning silenced.
_BUILDING = threading.RLock()


def one_at_a_time[**Arguments, Result](build: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(build)
    def locked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        with _BUILDING:
            return build(*arguments, **named)

    return locked


def _log1mexp(x: np.ndarray) -> np.ndarray:
    return np.where(x < -0.693, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


_WITHOUT_UFUNC: dict[type, Callable[..., Any]] = {
    ps.math.Softplus: lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    ps.math.Log1mexp: _log1mexp,
    ps.basic.Second: lambda like, value: np.broadcast_arrays(like, value)[1],
    ps.basic.Identity: lambda x: x,
    ps.basic.Clip: np.clip,
}


def _elementwise(node: Any) -> Callable[..., Any] | None:
    op = node.op.scalar_op
    if isinstance(op, ps.basic.Cast):
        return lambda x: np.asarray(x).astype(node.outputs[0].dtype)
    if type(op) in _WITHOUT_UFUNC:
        return _WITHOUT_UFUNC[type(op)]
    if not getattr(op, "nfunc_spec", None):
        return None
    name, arity, _ = op.nfunc_spec
    function = getattr(scipy.special if name.startswith("scipy") else np, name.rpartition(".")[2])
    return function if len(node.inputs) == arity else lambda *terms: reduce(function, terms)


def _kernel(node: Any) -> Callable[..., Sequence[Any]]:
    op = node.op
    if isinstance(op, Elemwise) and (function := _elementwise(node)):
        return lambda *values: (function(*values),)
    if isinstance(op, DimShuffle) and op.is_expand_dims:
        index = tuple(None if axis == "x" else slice(None) for axis in op.new_order)
        return lambda x: (np.asarray(x)[index],)

    def perform(*values: Any) -> list[Any]:
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        op.perform(node, [np.asarray(v) if isinstance(v, np.generic) else v for v in values], storage)
        return [cell[0] for cell in storage]

    return perform


@node_rewriter([OpFromGraph, ViewOp])
def _inline(_: Any, node: Any) -> list[Tensor]:
    """Both ops would compile on first use: one its inner graph, the other a loop over the points."""
    return list(node.inputs) if isinstance(node.op, ViewOp) else inline_ofg_node(node)


class Program:
    """`outputs` as a function of the `varying` nodes, each of which gains a leading axis of points.

    The graph's other inputs are matched by name in `bind`, so one program serves any data.
    """

    @one_at_a_time
    def __init__(self, outputs: Mapping[str, Tensor], varying: Mapping[str, Tensor]) -> None:
        self._names = list(outputs)
        batched = {name: pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for name, v in varying.items()}
        scalar_inputs = {v: v.type() for v in varying.values()}
        fixed = [
            v
            for v in graph_inputs(list(outputs.values()), blockers=list(scalar_inputs))
            if v not in scalar_inputs and not isinstance(v, Constant)
        ]
        scalar_inputs |= {v: v.type() for v in fixed}
        graph = FunctionGraph(list(scalar_inputs.values()), clone_replace(list(outputs.values()), scalar_inputs))
        in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
        in2out(_inline).rewrite(graph)
        swaps = dict(zip(graph.inputs, batched.values(), strict=False))
        graph = FunctionGraph(
            [*batched.values(), *graph.inputs[len(batched) :]],
            vectorize_graph(graph.outputs, swaps),
            clone=True,
        )
        MergeOptimizer().rewrite(graph)
        self._ranks = [tensor.ndim for tensor in outputs.values()]
        self._varying = list(batched)
        self._fixed = fixed
        self._schedule(graph)

    def _schedule(self, graph: Any) -> None:
        slots = {variable: slot for slot, variable in enumerate(graph.inputs)}
        for variable in graph.variables:
            slots.setdefault(variable, len(slots))
        self._memory = [v.data if isinstance(v, Constant) else None for v in slots]
        self._outputs = [slots[v] for v in graph.outputs]
        self._once: list[Any] = []
        self._each_call: list[Any] = []
        changing = set(graph.inputs[: len(self._varying)])
        for node in graph.toposort():
            step: Any = (_kernel(node), [slots[v] for v in node.inputs], [slots[v] for v in node.outputs], [])
            if changing.isdisjoint(node.inputs):
                self._once.append(step)
            else:
                changing.update(node.outputs)
                self._each_call.append(step)
        # An array dropped after its last use leaves its memory, still in the cache, to the next one.
        last_use = {slot: step for step in self._each_call for slot in step[1] if slot not in self._outputs}
        for slot, step in last_use.items():
            step[3].append(slot)

    def bind(self, fixed: Mapping[str, Any] | None = None) -> Callable[[Mapping[str, Any]], Arrays]:
        """Fix the data. Without `fixed`, shared variables keep the values that they hold."""
        memory = list(self._memory)
        widest = 1
        for slot, variable in enumerate(self._fixed, start=len(self._varying)):
            held = fixed is None and isinstance(variable, SharedVariable)
            value = variable.get_value() if held else (fixed or {})[variable.name]
            memory[slot] = np.asarray(value, dtype=variable.dtype)
            widest = max(widest, np.size(value))
        _run(self._once, memory)
        if widest > _CHUNK_CELLS:
            # Once glibc has freed a block this large, it reuses smaller ones instead of mapping fresh pages for each.
            np.empty(4_000_000)
        chunk = max(1, _CHUNK_CELLS // widest)

        def evaluate(points: Mapping[str, Any]) -> Arrays:
            columns = [np.asarray(points[name]) for name in self._varying]
            count = len(columns[0])
            results: Arrays = {}
            for start in range(0, count, chunk):
                local = [column[start : start + chunk] for column in columns] + memory[len(columns) :]
                _run(self._each_call, local)
                for name, slot, rank in zip(self._names, self._outputs, self._ranks, strict=True):
                    value = np.asarray(local[slot])
                    if name not in results:
                        results[name] = np.empty((count, *value.shape[value.ndim - rank :]), value.dtype)
                    results[name][start : start + chunk] = value
            return results

        return evaluate


def _run(steps: list[Any], memory: list[Any]) -> None:
    # Both sides of a switch are computed, so overflow on the side not taken is routine.
    with np.errstate(all="ignore"):
        for kernel, inputs, outputs, finished in steps:
            for slot, value in zip(outputs, kernel(*[memory[i] for i in inputs]), strict=True):
                memory[slot] = value
            for slot in finished:
                memory[slot] = None
