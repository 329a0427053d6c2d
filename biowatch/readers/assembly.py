"""From a layout to a recording: load, add gravity, repair the clock, convert to SI."""

from dataclasses import replace

import numpy as np

from biowatch.clock import Samples, repair_clocks
from biowatch.errors import InputError
from biowatch.preprocessing.windows import MAX_STEP_S, gaps
from biowatch.readers.holds import drop_held
from biowatch.readers.layout import Layout, missing_gravity
from biowatch.readers.notes import Notes
from biowatch.readers.options import Options
from biowatch.readers.placeholders import without_zero_rotation, without_zero_rows
from biowatch.readers.samples import load_samples
from biowatch.readers.units import accel_factor, check_gravity_is_apart, gyro_factor
from biowatch.recording import Recording, recording_of


def assemble(layout: Layout, options: Options) -> Recording:
    notes = Notes(list(layout.warnings), list(layout.inferred))
    samples = load_samples(layout, options, notes)
    if not len(samples[layout.accel].time):
        raise InputError(f"{layout.accel} has no samples. Record at least 10 s of motion.")
    if layout.gravity and not len(samples[layout.gravity].time):
        raise missing_gravity(layout.accel)
    samples = {channel: sensor for channel, sensor in samples.items() if len(sensor.time)}
    repaired, repairs = repair_clocks(list(samples.values()))
    notes.counts.update(repairs)
    samples = dict(zip(samples, repaired, strict=True))

    accel, gravity = samples[layout.accel], None
    if layout.gravity:
        gravity = samples[layout.gravity]
        accel = _plus_gravity(accel, gravity, layout, notes)
    accel = drop_held(without_zero_rows(accel, notes), notes)
    sensors = [_scaled(accel, accel_factor(layout, accel, gravity, options, notes))]
    gyro = samples.get(layout.gyro) if layout.gyro else None
    if gyro:
        _check_overlap(accel, gyro, layout)
        gyro = without_zero_rotation(gyro, sensors[0], notes)
    if layout.gyro and gyro and len(gyro.time):
        gyro = drop_held(gyro, notes)
        sensors.append(_scaled(gyro, gyro_factor(layout.gyro, gyro, sensors[0], options, notes)))
    elif gyro:
        notes.warnings.append(f"{layout.gyro} holds only zeros: this is accelerometer only.")
    else:
        notes.warnings.append("No gyroscope was found: this is accelerometer only.")

    recording = recording_of(sensors, notes.report(layout.format))
    lengths = np.diff(gaps(recording)).ravel()
    if not len(lengths):
        return recording
    warning = f"Gaps, which no window spans: {len(lengths)}, the longest {lengths.max():.1f} s."
    report = replace(
        recording.report,
        warnings=(*recording.report.warnings, warning),
        counts={**recording.report.counts, "gaps": len(lengths)},
    )
    return replace(recording, report=report)


def _plus_gravity(linear: Samples, gravity: Samples, layout: Layout, notes: Notes) -> Samples:
    notes.infer("Gravity was recorded apart and has been added to the acceleration.")
    if not np.array_equal(linear.time, gravity.time):
        linear, gravity = _on_one_clock(linear, gravity, layout, notes)
    check_gravity_is_apart(layout, linear, gravity)
    return Samples(linear.time, linear.values + gravity.values)


def _on_one_clock(
    linear: Samples, gravity: Samples, layout: Layout, notes: Notes
) -> tuple[Samples, Samples]:
    after = np.searchsorted(gravity.time, linear.time)
    neighbours = gravity.time.take([after - 1, after], mode="clip")
    covered = np.abs(neighbours - linear.time).min(axis=0) <= MAX_STEP_S / 2
    if not covered.any():
        raise missing_gravity(layout.accel)
    notes.count("empty_samples", (~covered).sum())
    linear = linear.take(covered)
    added = np.column_stack([np.interp(linear.time, gravity.time, a) for a in gravity.values.T])
    return linear, Samples(linear.time, added.astype(np.float32))


def _check_overlap(accel: Samples, gyro: Samples, layout: Layout) -> None:
    if max(accel.time[0], gyro.time[0]) > min(accel.time[-1], gyro.time[-1]) + MAX_STEP_S:
        raise InputError(
            f"{layout.accel} and {layout.gyro} do not overlap in time. "
            "Give files of one recording, timed by one clock."
        )


def _scaled(sensor: Samples, factor: float) -> Samples:
    return sensor if factor == 1 else Samples(sensor.time, sensor.values * np.float32(factor))
