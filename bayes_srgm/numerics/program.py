"""Run a PyTensor graph over many parameter points at once, with no native compile.

PyTensor's own Python mode would do, but it loops over elements for ops such as softplus and
redoes the work that depends on the data alone at every call. Here each op is one NumPy call.
"""

import threading
from collections.abc import Callable, Mapping
from functools import cache, wraps
from operator import itemgetter
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.conditional.op import IfElse
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.type import Type

from bayes_srgm.numerics.kernels import Kernel, along_longer_axis, elementwise, kernel_of

type Tensor = Any
type Arrays = dict[str, np.ndarray]

# Points are run in chunks of about this many numbers, which bounds memory and suits the CPU cache.
_CHUNK_CELLS = 40_000

# PyMC and PyTensor swap the process's warning filters while they build graphs. Two threads doing so at once
# would restore each other's, and could leave every warning silenced.
_BUILDING = threading.RLock()


def with_graph_lock[**Arguments, Result](build: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function that builds PyTensor graphs run in one thread at a time."""

    @wraps(build)
    def locked(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        with _BUILDING:
            return build(*arguments, **named)

    return locked


def _kind(variable: Tensor) -> Any:
    """A number's value can shape the result, as an index or a length does."""
    is_number = (
        isinstance(variable, Constant) and isinstance(variable.data, np.ndarray | np.generic) and not variable.data.ndim
    )
    return (variable.type, variable.data.item()) if is_number else variable.type


@cache
def _vectorised(op: Any, inputs: tuple[Any, ...], batched: tuple[bool, ...]) -> tuple[list[Tensor], list[Tensor]]:
    """One op over a leading axis of points, as a small graph. `inputs` are as `_kind` gives them."""
    single = [
        x() if isinstance(x, Type) else x[0].make_constant(x[0].filter(x[1], allow_downcast=True)) for x in inputs
    ]
    swaps = {
        x: pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape)) for x, has in zip(single, batched, strict=True) if has
    }
    return [swaps.get(x, x) for x in single], vectorize_graph(op.make_node(*single).outputs, swaps)


def _spreads_over_data(node: Any, batched: tuple[bool, ...]) -> bool:
    """Whether an elementwise op makes a table from one number for each point and a row of data."""
    of_points = [x for x, has in zip(node.inputs, batched, strict=True) if has]
    return all(all(x.type.broadcastable) for x in of_points) and not all(node.outputs[0].type.broadcastable)


class Program:
    """A PyTensor graph as a list of NumPy calls, in which the `varying` nodes gain a leading axis of points.

    A key of `aliases` stands for its value wherever it occurs. The graph's other inputs are matched by name in
    `bind`, so one program serves any data. The graph is only read: copying it would take longer than most fits.
    """

    @with_graph_lock
    def __init__(
        self,
        outputs: Mapping[str, Tensor],
        varying: Mapping[str, Tensor],
        aliases: Mapping[Tensor, Tensor] | None = None,
    ) -> None:
        self._names = list(outputs)
        self._varying = list(varying)
        self._aliases = aliases or {}
        self._ranks = [tensor.ndim for tensor in outputs.values()]
        self._memory: list[Any] = [None] * len(varying)
        self._changing = set(range(len(varying)))
        self._batched = set(range(len(varying)))
        self._fixed: dict[Tensor, int] = {}
        self._known: dict[Any, list[int]] = {}
        self._once: list[Any] = []
        self._each_call: list[Any] = []
        slots = {variable: slot for slot, variable in enumerate(varying.values())}
        self._outputs = [self._slot(tensor, slots) for tensor in outputs.values()]
        # An array dropped after its last use leaves its memory, still in the cache, to the next one.
        last_use = {slot: step for step in self._each_call for slot in step[1] if slot not in self._outputs}
        for slot, step in last_use.items():
            step[3].append(slot)

    def _new_slot(self, value: Any = None) -> int:
        self._memory.append(value)
        return len(self._memory) - 1

    def _slot(self, variable: Tensor, slots: dict[Tensor, int], *, as_written: bool = False) -> int:
        """Schedule what `variable` needs. A graph that is `as_written` has its axis of points already."""
        if variable in slots:
            return slots[variable]
        if variable in self._aliases:
            slots[variable] = self._slot(self._aliases[variable], slots)
        elif isinstance(variable, Constant):
            slots[variable] = self._constant(variable)
        elif (node := variable.owner) is None:
            slots[variable] = self._fixed.setdefault(variable, self._new_slot())
        else:
            inputs = [self._slot(x, slots, as_written=as_written) for x in node.inputs]
            key = (node.op, as_written, *inputs)
            if key not in self._known:
                self._known[key] = self._schedule(node, inputs, as_written)
            slots[variable] = self._known[key][node.outputs.index(variable)]
        return slots[variable]

    def _constant(self, constant: Any) -> int:
        data = constant.data
        key = (constant.type, data.shape, data.tobytes()) if isinstance(data, np.ndarray | np.generic) else constant
        if key not in self._known:
            self._known[key] = [self._new_slot(data)]
        return self._known[key][0]

    def _schedule(self, node: Any, inputs: list[int], as_written: bool) -> list[int]:
        op = node.op
        batched = tuple(slot in self._batched and not as_written for slot in inputs)
        if isinstance(op, ViewOp):
            return inputs
        if isinstance(op, OpFromGraph):  # it would compile its inner graph
            inner = dict(zip(op.inner_inputs, inputs, strict=True))
            return [self._slot(x, inner, as_written=as_written) for x in op.inner_outputs]
        if isinstance(op, IfElse):  # its one condition differs between points
            condition, *branches = (x.type() for x in node.inputs)
            inner = dict(zip((condition, *branches), inputs, strict=True))
            pairs = zip(branches[: op.n_outs], branches[op.n_outs :], strict=True)
            return [self._slot(pt.switch(condition, *pair), inner, as_written=as_written) for pair in pairs]
        broadcasts = elementwise(node) is not None
        if any(batched) and not (broadcasts or isinstance(op, CheckParameterValue)):
            kinds = tuple(_kind(x) for x in node.inputs)
            own, outputs = _vectorised(op, kinds, batched)
            inner = dict(zip(own, inputs, strict=True))
            made = [self._slot(x, inner, as_written=True) for x in outputs]
            gained = zip(made, outputs, node.outputs, strict=True)
            self._batched.update(slot for slot, new, old in gained if getattr(new, "ndim", 0) > getattr(old, "ndim", 0))
            return made
        kernel = kernel_of(node)
        if broadcasts and any(batched) and _spreads_over_data(node, batched):
            kernel = along_longer_axis(kernel)
        slot = self._step(kernel, inputs)
        count = len(node.outputs)
        made = [slot] if count == 1 else [self._step(itemgetter(j), [slot]) for j in range(count)]
        if any(batched):
            self._batched.update(made)
        return made

    def _step(self, kernel: Kernel, inputs: list[int]) -> int:
        slot = self._new_slot()
        if self._changing.isdisjoint(inputs):
            self._once.append((kernel, inputs, slot, []))
        else:
            self._each_call.append((kernel, inputs, slot, []))
            self._changing.add(slot)
        return slot

    def bind(self, fixed: Mapping[str, Any] | None = None) -> Callable[[Mapping[str, Any]], Arrays]:
        """Fix the data. Without `fixed`, shared variables keep the values that they hold."""
        memory = list(self._memory)
        widest = 1
        for variable, slot in self._fixed.items():
            held = fixed is None and isinstance(variable, SharedVariable)
            value = variable.get_value() if held else (fixed or {})[variable.name]
            memory[slot] = np.asarray(value, dtype=variable.dtype)
            widest = max(widest, np.size(value))
        _run(self._once, memory)
        # Once glibc has freed a block this large, it reuses smaller ones instead of mapping fresh pages for each.
        np.empty(4_000_000)

        def evaluate(points: Mapping[str, Any]) -> Arrays:
            columns = [np.asarray(points[name]) for name in self._varying]
            count = len(columns[0])
            chunks = max(1, round(count * widest / _CHUNK_CELLS))
            chunk = max(1, -(-count // chunks))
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
    read = memory.__getitem__
    # Both sides of a switch are computed, so overflow on the side not taken is routine.
    with np.errstate(all="ignore"):
        for kernel, inputs, output, finished in steps:
            memory[output] = kernel(*map(read, inputs))
            for slot in finished:
                memory[slot] = None
