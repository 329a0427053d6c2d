import json

import numpy as np
import pytest
import typer
from matplotlib.image import imread
from typer.testing import CliRunner

from biowatch.cli.main import build_app
from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.plots.signals import plot_recording
from biowatch.errors import InputError
from biowatch.recording import Recording
from tests.readers.exports import ACCEL, GYRO, PLAIN, TIME, G, csv, plain_csv

WITH_GAP = csv(PLAIN, TIME + 5 * (TIME > 1), ACCEL, GYRO)


def inspect(*arguments, stdin):
    return CliRunner().invoke(build_app(), ["inspect", "-", *arguments], input=stdin)


def test_json_describes_standard_input():
    summary = json.loads(inspect("--json", stdin=WITH_GAP).stdout)
    assert (summary["format"], summary["windows"], summary["duration_s"]) == ("table", 1, 17)
    assert summary["rate_hz"] == pytest.approx(50)
    assert summary["sensors"] == ["accelerometer", "gyroscope"]
    assert summary["gaps"] == [pytest.approx({"start_s": 1, "duration_s": 5.02})]
    assert summary["mean_accel"] == pytest.approx(ACCEL.mean(axis=0), abs=0.02)


def test_text_says_what_was_inferred_and_why_nothing_is_usable():
    output = inspect(stdin=csv(PLAIN[:4], TIME[:1], ACCEL[:1] / G)).stdout
    for words in ("0 of 10 s", "Acceleration is in g", "accelerometer only", "needs 10 s"):
        assert words in output


def test_where_chooses_one_devices_rows():
    two = csv(["device", *PLAIN], np.where(TIME < 4, "a", "b"), TIME, ACCEL, GYRO)
    assert "--where device=" in str(inspect(stdin=two).exception)
    assert json.loads(inspect("--where", "device=b", "--json", stdin=two).stdout)["duration_s"] == 8
    assert "NAME=VALUE" in str(inspect("--where", "device", stdin=two).exception)


def test_the_reading_options_reach_the_reader():
    options = [
        "--columns",
        "ax=c,ay=2,az=a",
        "--rate",
        "50",
        "--sign",
        "apple",
        "--accel-unit",
        "1/64g",
    ]
    result = inspect("--json", *options, stdin=csv("a,b,c", -ACCEL[:, ::-1] * 64 / G))
    assert json.loads(result.stdout)["mean_accel"] == pytest.approx(ACCEL.mean(axis=0), abs=0.02)
    assert isinstance(inspect("--columns", "time", stdin=plain_csv()).exception, InputError)


def test_any_command_gets_warnings_on_standard_error():
    other = typer.Typer()

    @other.command()
    @reads_recordings
    def duration(path: RecordingPath, *, read: Reader) -> None:
        typer.echo(read(path).duration_s)

    result = CliRunner().invoke(other, ["-", "--skip-invalid"], input=WITH_GAP + "nan,1,2,3,4,5,6")
    assert result.stdout == "17.0\n"
    assert "Warning: standard input: Samples skipped" in result.stderr


@pytest.mark.parametrize("repeats", [1, 40], ids=["lines", "envelope"])
def test_the_plot_shades_a_gap_and_draws_nothing_across_it(tmp_path, repeats):
    time = np.arange(len(TIME) * repeats) / 50
    time[len(time) // 2 :] += time[-1]
    recording = Recording.from_arrays(time, np.tile(ACCEL, (repeats, 1)))
    plot_recording(recording, [(0.0, "walking")], "$walk", tmp_path / "walk.png")
    image = imread(tmp_path / "walk.png")[..., :3]
    is_coloured = np.ptp(image[len(image) // 6 :], axis=2) > 0.1
    quarter, middle = image.shape[1] // 4, image.shape[1] // 2
    assert is_coloured[:, quarter].any()
    assert not is_coloured[:, middle].any()
    assert np.median(image[:, middle]) == pytest.approx(0.88, abs=0.01)


@pytest.mark.parametrize("name", ["absent/walk.png", "walk.doc"])
def test_a_plot_that_cannot_be_saved_says_why(tmp_path, name):
    with pytest.raises(InputError, match="Cannot"):
        plot_recording(Recording.from_arrays(TIME[:1], ACCEL[:1]), [], "", tmp_path / name)
