"""A fitted network as an ONNX file, which is checked against torch before it is written."""

import copy
import io
import os
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from lfnet.errors import LfnetError, missing_extra
from lfnet.files import replacing
from lfnet.models.network import Network

OPSET = 17
TOLERANCE = 1e-4
TRACED_BATCH, CHECKED_BATCHES = 2, (1, 5)
CURE = "Use lfnet predict, or the versions of torch and onnx that scripts/setup installs."
AXES = {"window": {0: "batch"}, "future": {0: "batch", 1: "steps"}, "parts": {0: "batch", 2: "steps"}}


class _Exported(torch.nn.Module):
    """Takes what `exported_inputs` gives."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network, self.shape = network, network.shape

    def forward(self, window: Tensor, future: Tensor) -> Tensor:
        if not self.shape.clock:
            return self.network(window, future)
        parts, order = self.network(window, future[:, :, :-1]), future[:, None, :, -1]  # (B, parts or 1, H)
        return parts.gather(2, order.long().clamp(0, self.shape.horizon - 1).expand_as(parts))


def export_onnx(network: Network, path: str | os.PathLike[str]) -> float:
    """Returns the largest difference from torch that the check found."""
    exported = _Exported(copy.deepcopy(network)).cpu().float().eval()
    if not (find_spec("onnx") and find_spec("onnxruntime")):
        raise missing_extra("onnx", "Export")
    try:
        graph = _traced(exported)
        difference = _largest_difference(graph, exported)
    except Exception as error:  # torch and onnxruntime each have many kinds, with no base but this
        cause = str(error).strip().partition("\n")[0]
        raise LfnetError(f"model={network.settings[0].name} cannot be exported ({cause}). {CURE}") from error
    if not difference <= TOLERANCE:
        raise LfnetError(
            f"The ONNX graph differs from the network by {difference:.2g}, so it was not written. {CURE}"
        )
    with replacing(path) as draft:
        draft.write_bytes(graph)
    return difference


def _random_inputs(network: _Exported, batch: int, extra_steps: int = 0) -> dict[str, Tensor]:
    shape, generator = network.shape, torch.Generator().manual_seed(batch)
    return {
        "window": torch.randn(batch, shape.window, 1 + shape.modes + shape.covariates, generator=generator),
        "future": torch.randn(
            batch, shape.horizon + extra_steps, shape.future + shape.clock, generator=generator
        ),
    }


class _UnflattenAsReshape(TorchFunctionMode):
    """The tracer's own `unflatten` freezes the batch size of all that follows it."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func not in (Tensor.unflatten, torch.unflatten):
            return func(*args, **(kwargs or {}))
        values, axis, sizes = args
        axis %= values.dim()
        return values.reshape(*values.shape[:axis], *sizes, *values.shape[axis + 1 :])


def _traced(network: _Exported) -> bytes:
    import onnx

    inputs, file = _random_inputs(network, TRACED_BATCH), io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad(), _UnflattenAsReshape():
        warnings.simplefilter("ignore")  # the tracer doubts every size; the check afterwards settles it
        # The tracer needs no further package, and keeps a recurrent layer as one operator.
        torch.onnx.export(
            network,
            tuple(inputs.values()),
            file,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=["parts"],
            dynamic_axes=AXES,
            opset_version=OPSET,
            dynamo=False,
        )
    graph = onnx.load_from_string(file.getvalue())
    if len(graph.graph.input) == 1:  # the row head reads no window, but every file takes the same inputs
        sizes = ["batch", *inputs["window"].shape[1:]]
        graph.graph.input.insert(
            0, onnx.helper.make_tensor_value_info("window", onnx.TensorProto.FLOAT, sizes)
        )
    parts = network.shape.modes if network.shape.per_mode else 1
    graph.graph.output[0].type.tensor_type.shape.dim[1].dim_value = parts
    return graph.SerializeToString()


def _largest_difference(graph: bytes, network: _Exported) -> float:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3  # errors only
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    differences = []
    for extra_steps, batch in enumerate(CHECKED_BATCHES):  # the day of a clock change has an hour more
        inputs = _random_inputs(network, batch, extra_steps)
        (parts,) = session.run(None, {name: values.numpy() for name, values in inputs.items()})
        with torch.no_grad():
            differences.append(np.abs(parts - network(**inputs).numpy()).max())
    return float(np.max(differences))
