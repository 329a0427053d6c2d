"""Run NumPy code on a stand-in for an array, and record it as ONNX nodes.

The exported graph is thus the SDK's own feature code, and not a copy that could drift from it.
Only what that code uses is supported; anything else raises TypeError. The first axis must be the
batch, or a multiple of it: it is the one whose length the graph leaves open.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import TensorProto

from biowatch.networks.onnx_graph import Graph

_OPERATORS = {
    np.absolute: "Abs",
    np.add: "Add",
    np.arcsinh: "Asinh",
    np.bitwise_and: "And",
    np.bitwise_or: "Or",
    np.divide: "Div",
    np.exp: "Exp",
    np.greater: "Greater",
    np.greater_equal: "GreaterOrEqual",
    np.invert: "Not",
    np.less: "Less",
    np.less_equal: "LessOrEqual",
    np.log: "Log",
    np.matmul: "MatMul",
    np.maximum: "Max",
    np.minimum: "Min",
    np.multiply: "Mul",
    np.sqrt: "Sqrt",
    np.subtract: "Sub",
}


@dataclass(frozen=True, eq=False)
class Traced(NDArrayOperatorsMixin):
    """The tensor `name` in `graph`. The same steps are run on an `example`, for their shapes."""

    graph: Graph
    name: str
    example: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.example.shape

    @property
    def mT(self) -> Traced:  # noqa: N802
        *leading, rows, columns = range(len(self.shape))
        return self._then("Transpose", self.example.mT, perm=[*leading, columns, rows])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc is np.square:
            return self * self
        if ufunc not in _OPERATORS or method != "__call__" or options:
            return NotImplemented
        operands = [x if isinstance(x, Traced) else np.asarray(x, np.float32) for x in inputs]
        names = [x.name if isinstance(x, Traced) else x for x in operands]
        example = ufunc(*(x.example if isinstance(x, Traced) else x for x in operands))
        return Traced(self.graph, self.graph.node(_OPERATORS[ufunc], *names), example)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if function is np.copy:
            return self
        if function is np.sort and len(inputs) == 1 and not options:
            ordered, _ = self.graph.node_with(
                2, "TopK", self.name, _indices(self.shape[-1:]), largest=0
            )
            return Traced(self.graph, ordered, np.sort(self.example))
        if function is np.concatenate:
            (parts,), axis = inputs, options["axis"]
            name = self.graph.node("Concat", *(part.name for part in parts), axis=axis)
            return Traced(self.graph, name, np.concatenate([p.example for p in parts], axis))
        return NotImplemented

    def __getitem__(self, key: tuple[Any, ...]) -> Traced:
        if Ellipsis in key:
            at, skipped = key.index(Ellipsis), len(self.shape) - len(key) + 1
            key = (*key[:at], *[slice(None)] * skipped, *key[at + 1 :])
        result = self
        for axis, part in reversed(list(enumerate(key))):
            if isinstance(part, int):
                result = result.take(np.array(part), axis)
            elif part != slice(None):
                start, stop, step = part.indices(self.shape[axis])
                example = result.example.take(np.arange(start, stop, step), axis)
                bounds = (_indices([each]) for each in (start, stop, axis, step))
                result = result._then("Slice", example, *bounds)
        return result

    def take(self, indices: np.ndarray, axis: int) -> Traced:
        return self._then("Gather", self.example.take(indices, axis), _indices(indices), axis=axis)

    def reshape(self, *shape: int) -> Traced:
        example = self.example.reshape(shape)
        return self._then("Reshape", example, _indices([-1, *example.shape[1:]]))

    def sum(self, axis: int, keepdims: bool = False) -> Traced:
        example = self.example.sum(axis, keepdims=keepdims)
        return self._then("ReduceSum", example, _indices([axis]), keepdims=keepdims)

    def max(self, axis: int, keepdims: bool = False) -> Traced:
        example = self.example.max(axis, keepdims=keepdims)
        return self._then("ReduceMax", example, axes=[axis], keepdims=keepdims)

    def all(self, axis: tuple[int, ...]) -> Traced:
        numbers = self.as_numbers()
        lowest = numbers._then("ReduceMin", numbers.example.min(axis), axes=axis, keepdims=0)
        return lowest._then("Cast", lowest.example > 0, to=TensorProto.BOOL)

    def cumsum(self, axis: int, dtype: object) -> Traced:
        """Counts are kept as floats, whatever the `dtype`."""
        numbers = self.as_numbers()
        return numbers._then("CumSum", numbers.example.cumsum(axis), _indices(axis))

    def as_numbers(self) -> Traced:
        return self._then("Cast", self.example.astype(np.float32), to=TensorProto.FLOAT)

    def _then(
        self, operator: str, example: np.ndarray, *inputs: np.ndarray, **attributes: Any
    ) -> Traced:
        return Traced(
            self.graph, self.graph.node(operator, self.name, *inputs, **attributes), example
        )


def _indices(values: Sequence[int] | np.ndarray | int) -> np.ndarray:
    return np.asarray(values, dtype=np.int64)
