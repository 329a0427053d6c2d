"""From raw samples to a calibrated score, against the peer's bare forward pass. One thread each."""

import onnxruntime
import torch
from threadpoolctl import threadpool_limits

from benchmarks.speed.peer import CHANNELS, SAMPLES, peer_network
from benchmarks.speed.timing import median_seconds
from biowatch import Policy, Recording, load_model
from biowatch.auth.verify.probe import Probe
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets.simulator import simulate
from biowatch.features.handcrafted import window_features
from biowatch.features.motion import network_input
from biowatch.portable.window_graph import window_graph
from biowatch.preprocessing.quality import find_faults
from biowatch.preprocessing.windows import cut_windows

BATCH = 64


def main() -> None:
    torch.set_num_threads(1)
    peer, model, policy = peer_network().eval(), load_model(), Policy()
    matcher = model.for_channels(6).matcher
    templates = {"walking": model.make_template(simulate(1, "walking"), "walking")}
    stream = simulate(1, "walking", 10 * BATCH, take=1)
    pieces = [stream.slice(start_s, start_s + 10) for start_s in range(0, 10 * BATCH, 10)]
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    exported = onnxruntime.InferenceSession(window_graph(matcher), options)

    def scores(recording: Recording) -> list[float | None]:
        return [
            item.score
            for item in gate_and_score(model, templates, model.analyse(recording), policy)
        ]

    def many_users() -> None:
        probes = [Probe(piece) for piece in pieces]
        Probe.analyse_together([(probe, 6) for probe in probes], model)
        for probe in probes:
            gate_and_score(model, templates, probe.analyse(model, 6, policy), policy)

    assert None not in scores(stream), "An abstention would skip part of the path."
    for recording, rounds, calls in ((pieces[0], 20, 30), (stream, 20, 1)):
        windows = cut_windows(recording)
        signal, count = windows.signal, len(windows)
        inputs, ours = torch.randn(count, CHANNELS, SAMPLES), {"input": network_input(signal)}
        rivals = {
            "the peer's forward pass": lambda inputs=inputs: peer(inputs),
            "raw samples to a gated, calibrated score": lambda r=recording: scores(r),
            "  resampling and fault checks": lambda r=recording: find_faults(r, cut_windows(r)),
            "  hand-designed features": lambda signal=signal: window_features(signal),
            "  the network": lambda ours=ours: matcher.encoder._session.run(None, ours),
            "the exported graph": lambda signal=signal: exported.run(None, {"window": signal}),
        }
        if count > 1:
            rivals["the same windows as separate users' probes"] = many_users
        with threadpool_limits(1), torch.inference_mode():
            seconds = median_seconds(rivals, rounds, calls)
        print(f"{count} window(s): time for each, and as a multiple of the peer's")
        peer_s = seconds["the peer's forward pass"]
        for name, each_s in seconds.items():
            print(f"  {name:<44}{each_s / count * 1e3:7.3f} ms {each_s / peer_s:6.2f}")


if __name__ == "__main__":
    main()
