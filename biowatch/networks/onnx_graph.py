"""Build an ONNX graph node by node."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import NodeProto, TensorProto, helper, numpy_helper

# Old enough for the runtimes that phones ship.
_OPSET = 17
_IR_VERSION = 8

Shape = Sequence[int | str]


class Graph:
    """Collects nodes. Tensors go by name, and an array among a node's inputs becomes a constant."""

    def __init__(self) -> None:
        self._nodes: list[NodeProto] = []
        self._constants: list[TensorProto] = []
        self._constant_names: dict[tuple[object, ...], str] = {}

    def node(self, operator: str, *inputs: str | np.ndarray, **attributes: Any) -> str:
        return self.node_with(1, operator, *inputs, **attributes)[0]

    def node_with(
        self, outputs: int, operator: str, *inputs: str | np.ndarray, **attributes: Any
    ) -> list[str]:
        """A node with that many outputs."""
        names = [item if isinstance(item, str) else self._constant(item) for item in inputs]
        results = [f"{operator.lower()}_{len(self._nodes)}" + "'" * i for i in range(outputs)]
        self._nodes.append(helper.make_node(operator, names, results, **attributes))
        return results

    def include(self, serialised: bytes, x: str) -> list[str]:
        """Run another graph on `x`, and return its outputs."""
        prefix = f"part_{len(self._nodes)}/"
        other = onnx.compose.add_prefix_graph(onnx.load_from_string(serialised).graph, prefix)
        self._nodes += [helper.make_node("Identity", [x], [other.input[0].name]), *other.node]
        self._constants += other.initializer
        return [output.name for output in other.output]

    def serialised(
        self, title: str, inputs: Mapping[str, Shape], outputs: Mapping[str, tuple[str, Shape]]
    ) -> bytes:
        """`outputs` gives each output's name a tensor and its shape. All are float32."""

        def described(name: str, shape: Shape) -> onnx.ValueInfoProto:
            return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)

        renames = [helper.make_node("Identity", [x], [name]) for name, (x, _) in outputs.items()]
        graph = helper.make_graph(
            self._nodes + renames,
            title,
            [described(name, shape) for name, shape in inputs.items()],
            [described(name, shape) for name, (_, shape) in outputs.items()],
            self._constants,
        )
        # ONNX Runtime 1.19 to 1.21 name a fused node after its source, and refuse two of one name.
        for index, node in enumerate(graph.node):
            node.name = f"{node.op_type}_{index}"
        opset = helper.make_opsetid("", _OPSET)
        model = helper.make_model(graph, opset_imports=[opset], ir_version=_IR_VERSION)
        return bytes(model.SerializeToString())

    def _constant(self, value: np.ndarray) -> str:
        if (key := (value.dtype, value.shape, value.tobytes())) not in self._constant_names:
            self._constant_names[key] = name = f"constant_{len(self._constant_names)}"
            self._constants.append(numpy_helper.from_array(value, name))
        return self._constant_names[key]
