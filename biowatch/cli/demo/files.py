"""The demo's recordings as CSV files, and the commands that repeat the demo on them."""

import shlex
from pathlib import Path

import polars as pl

from biowatch.cli.demo.scenes import Scene, Script
from biowatch.errors import InputError
from biowatch.recording import Recording

STORE, KEYRING = "demo-store.db", "demo-keyring.json"


def write_recordings(script: Script, folder: Path) -> list[Path]:
    """One file for each scene. A file with other content is never overwritten."""
    origin = "Simulated motion" if script.simulated else "Real motion"
    contents = {
        _path(script, scene, folder): f"# {origin} from biowatch demo\n{_csv(scene.recording)}"
        for scene in script.scenes
    }
    try:
        for path, text in contents.items():
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError(f"{path} exists and differs. Remove it, or choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in contents.items():
            path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose a folder that you can write to."
        ) from error
    return list(contents)


def next_commands(script: Script, folder: Path, user: str) -> list[str]:
    """Shell lines, one for each scene, with a store of their own beside the files."""
    vault = ["--store", _argument(folder / STORE), "--keyring", _argument(folder / KEYRING)]
    verbs = ["enroll", *["verify"] * len(script.probes)]
    return [
        shlex.join(["biowatch", verb, user, _argument(_path(script, scene, folder)), *vault])
        for verb, scene in zip(verbs, script.scenes, strict=True)
    ]


def _path(script: Script, scene: Scene, folder: Path) -> Path:
    return folder / f"{'simulated' if script.simulated else 'real'}-{scene.name}.csv"


def _argument(path: Path) -> str:
    """The path in a form that cannot be taken for an option."""
    return str(path.absolute() if str(path).startswith("-") else path)


def _csv(recording: Recording) -> str:
    """Where the sensors keep their own clocks, a row leaves the other sensor's cells empty."""
    table = pl.DataFrame(recording.accel, ["ax", "ay", "az"], orient="row")
    table = table.insert_column(0, pl.Series("time", recording.time))
    if recording.gyro is not None:
        gyro = pl.DataFrame(recording.gyro, ["gx", "gy", "gz"], orient="row")
        gyro = gyro.insert_column(0, pl.Series("time", recording.gyro_time))
        table = table.join(gyro, on="time", how="full", coalesce=True).sort("time")
    return table.write_csv(float_precision=6)
