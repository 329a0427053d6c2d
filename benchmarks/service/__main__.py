"""The service on a PostgreSQL of its own, over loopback: python -m benchmarks.service COMMAND.

The motion is simulated, which is fit for timing and says nothing of accuracy.
"""

import argparse
import asyncio
from pathlib import Path

from benchmarks.service.compare import measure_beside
from benchmarks.service.load import measure_load
from benchmarks.service.scale import measure_scale


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    load = commands.add_parser("load", help="monitored wearers, each sending 10 s every 10 s")
    load.add_argument("--wearers", type=int, default=1000)
    load.add_argument("--seconds", type=int, default=300)
    load.add_argument("--replicas", type=int, default=2)
    load.add_argument("--saturate-s", type=int, default=20, help="then send flat out for this long")
    load.add_argument(
        "--history-windows",
        type=int,
        default=0,
        help="of earlier motion in each replay history; 1080 fills it, the dearest case",
    )
    load.add_argument(
        "--no-pin", dest="pin", action="store_false", help="let replicas change cores"
    )
    scale = commands.add_parser("scale", help="verification among few users and among many")
    scale.add_argument("--users", type=int, default=100_000, help="each takes 23 kB of disk")
    scale.add_argument("--requests", type=int, default=500)
    compare = commands.add_parser("compare", help="saturation beside another checkout's")
    compare.add_argument("other", type=Path, help="the folder of that checkout")
    compare.add_argument("--wearers", type=int, default=4)
    compare.add_argument("--rounds", type=int, default=12, help="in which the two take turns")
    compare.add_argument("--windows", type=int, default=16, help="for each wearer in a round")
    compare.add_argument("--checkpoints", action="store_true", help="force one before each round")
    options = vars(parser.parse_args())
    measures = {"load": measure_load, "scale": measure_scale, "compare": measure_beside}
    measure = measures[options.pop("command")]
    raise SystemExit(0 if asyncio.run(measure(**options)) else 1)


if __name__ == "__main__":
    main()
