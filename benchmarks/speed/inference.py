"""From raw samples to a gated score, against `wisdm-1` and the paper's network. One thread each."""

import io
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path

import onnxruntime
import torch
from threadpoolctl import threadpool_limits

from benchmarks.speed.peer import CHANNELS, SAMPLES, peer_network
from benchmarks.speed.timing import median_seconds
from biowatch import Authenticator, Model, Policy, Recording, load_model
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets.simulator import simulate
from biowatch.preprocessing.quality import find_faults
from biowatch.preprocessing.windows import cut_windows

BATCH = 64
_OLD, _NEW = "raw samples to a gated score, wisdm-1", "the same, default model"
_FASTEST_PEER = "the paper's network alone, ONNX Runtime"


def scorer(model: Model, recording: Recording) -> Callable[[], list[float | None]]:
    templates, policy = {"walking": model.make_template(simulate(1), "walking")}, Policy()

    def scores() -> list[float | None]:
        evidence = gate_and_score(model, templates, model.analyse(recording), policy)
        return [item.score for item in evidence]

    assert None not in scores(), "An abstention would skip part of the path."
    return scores


def verifier(auth: Authenticator, calls: int) -> Callable[[], None]:
    """Every probe is new, or the replay guard would refuse it."""
    auth.enroll("user", simulate(1))
    probes, turn = [simulate(1, seconds=10, take=take + 1) for take in range(calls)], count()

    def verify() -> None:
        if auth.verify("user", probes[next(turn)]).outcome != "accept":
            auth.unlock("user")

    return verify


def peer_session(peer: torch.nn.Module) -> onnxruntime.InferenceSession:
    graph, options = io.BytesIO(), onnxruntime.SessionOptions()
    example, open_axes = (torch.zeros(1, CHANNELS, SAMPLES),), {"input": [0]}
    torch.onnx.export(
        peer, example, graph, input_names=["input"], dynamic_axes=open_axes, dynamo=False
    )
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(graph.getvalue(), options)


def main(auth: Authenticator) -> None:
    torch.set_num_threads(1)
    peer, model = peer_network().eval(), load_model()
    session, encoder = peer_session(peer), model.for_channels(6).matcher.encoder
    stream = simulate(1, "walking", 10 * BATCH, take=1)
    for recording, rounds, calls in ((stream.slice(0, 10), 15, 20), (stream, 15, 1)):
        signal = cut_windows(recording).signal
        inputs = torch.randn(len(signal), CHANNELS, SAMPLES)
        rivals = {
            _OLD: scorer(load_model("wisdm-1"), recording),
            _NEW: scorer(model, recording),
            "  resampling and fault checks": lambda r=recording: find_faults(r, cut_windows(r)),
            "  features and network": lambda signal=signal: encoder.describe(signal),
            _FASTEST_PEER: lambda x=inputs: session.run(None, {"input": x.numpy()}),
            "the paper's network alone, PyTorch": lambda x=inputs: peer(x),
        }
        if len(signal) == 1:
            rivals["a whole verify(), on SQLite"] = verifier(auth, (rounds + 1) * calls)
        with threadpool_limits(1), torch.inference_mode():
            seconds = median_seconds(rivals, rounds, calls)
        print(
            f"{len(signal)} window(s): time for each, times wisdm-1's, and times the fastest peer's"
        )
        for name, each_s in seconds.items():
            ratios = f"{each_s / seconds[_OLD]:6.2f} {each_s / seconds[_FASTEST_PEER]:6.2f}"
            print(f"  {name:<42}{each_s / len(signal) * 1e3:7.3f} ms {ratios}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        store, keyring = Path(folder, "store.db"), Path(folder, "keyring.json")
        with Authenticator(store=store, keyring=keyring) as authenticator:
            main(authenticator)
