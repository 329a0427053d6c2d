"""Fit the simulator's population statistics: `python scripts/fit_simulator.py WISDM_FOLDER`.

WISDM 2019 is by Weiss, Yoneda and Hayajneh (IEEE Access 7, 2019; doi:10.24432/C5HK59; CC BY 4.0).
Each person's cycles are found and aligned with the others'. Only pooled statistics are written.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from biowatch.datasets import population
from biowatch.datasets.population import Array, Population, cycle_by_cycle, harmonic_basis
from biowatch.datasets.published.wisdm import load_wisdm
from biowatch.errors import InputError
from biowatch.preprocessing.placement import PLACEMENTS, moved
from biowatch.preprocessing.resampling import RATE_HZ
from biowatch.recording import Recording

# Where to look for the cycle, and its number of harmonics. A gait's cycle is two steps.
CYCLES = {
    "walking": ((0.7, 1.15), 12),
    "jogging": ((1.1, 1.6), 10),
    "clapping": ((1.6, 4.5), 6),
}
# Brings rad/s to about the size of a wrist's accelerations in m/s².
AXIS_WEIGHTS = np.array([1, 1, 1, 3, 3, 3.0])
SETTLING_S = 5
SWAY_ROWS = 7
SWAYS = 14
NOISE_ORDER = 4
NOISE_TAPS = 12
# Far fewer components than people, so that no person can be rebuilt from them.
PEOPLE_PER_STYLE = 3
MIN_PEOPLE = 12
STEADIEST_SHARE = 0.7


@dataclass(frozen=True)
class Take:
    """One person's `signal` (n, 6) in weighted axes, at `phase` (n,) in cycles."""

    signal: Array
    phase: Array

    def cycle(self, rows: int) -> Array:
        return np.asarray(np.linalg.lstsq(harmonic_basis(self.phase, rows), self.signal)[0])

    def residual(self, rows: int) -> Array:
        return self.signal - harmonic_basis(self.phase, rows) @ self.cycle(rows)

    def log_durations_s(self) -> Array:
        whole = np.arange(np.ceil(self.phase[0]), self.phase[-1])
        return np.log(np.diff(np.interp(whole, self.phase, np.arange(len(self.phase)))) / RATE_HZ)


def raw_signal(recording: Recording) -> Array | None:
    """The samples as the watch gave them, aliasing included; None unless it ran at about 20 Hz."""
    part = recording.slice(SETTLING_S, recording.duration_s - SETTLING_S)
    if part.gyro is None or part.gyro_time is None or len(part.gyro) < 60 * RATE_HZ:
        return None
    if abs(len(part.time) / part.duration_s - RATE_HZ) > 1:
        return None
    nearest = np.interp(part.time, part.gyro_time, np.arange(len(part.gyro))).round().astype(int)
    return np.asarray(np.hstack([part.accel, part.gyro[nearest]]) * AXIS_WEIGHTS)


def track_cycles(signal: Array, band_hz: tuple[float, float], rows: int) -> Take:
    """Follow the fundamental's phase, then refine it against the person's whole mean cycle."""
    motion = signal - gaussian_filter1d(signal, RATE_HZ, axis=0)
    frequencies = np.fft.rfftfreq(len(motion), 1 / RATE_HZ)
    power = gaussian_filter1d(np.square(np.abs(np.fft.rfft(motion, axis=0))).sum(axis=1), 5)
    cadence_hz = frequencies[
        (power * (band_hz[0] < frequencies) * (frequencies < band_hz[1])).argmax()
    ]
    cycle_samples = RATE_HZ / cadence_hz
    phase = np.arange(len(motion)) / cycle_samples
    slow = gaussian_filter1d(motion * np.exp(-2j * np.pi * phase)[:, None], cycle_samples, axis=0)
    strongest = np.linalg.svd(slow, full_matrices=False)[0][:, 0]
    phase += np.unwrap(np.angle(strongest)) / (2 * np.pi)
    for used in np.repeat([5, min(9, rows), rows], 4):
        cycle = Take(motion, phase).cycle(used)
        fitted = harmonic_basis(phase, used) @ cycle
        slope = (harmonic_basis(phase + 1e-4, used) @ cycle - fitted) / 1e-4
        pull, stiffness = (
            gaussian_filter1d((slope * other).sum(axis=1), cycle_samples / 2)
            for other in (motion - fitted, slope)
        )
        phase += np.clip(pull / stiffness, -0.05, 0.05)
    return Take(signal, np.maximum.accumulate(phase))


def aligned(takes: list[Take], rows: int) -> list[Take]:
    """The takes as if everybody wore the watch as most do and began a cycle at the same point."""
    grid = np.arange(64) / 64
    shapes = np.stack([harmonic_basis(grid, rows) @ take.cycle(rows) for take in takes])
    signs = moved(np.ones((PLACEMENTS, 1, 6), np.float32), np.arange(PLACEMENTS))
    shifted = np.stack([np.roll(shapes, shift, axis=1) for shift in range(len(grid))], axis=1)
    options = (shifted[:, :, None] * signs).reshape(len(takes), len(grid) * PLACEMENTS, -1)
    options /= np.linalg.norm(options, axis=2, keepdims=True)
    most_typical = (options @ options[:, 0].T).max(axis=1).sum(axis=0).argmax()
    reference = options[most_typical, 0]
    for _ in range(5):
        best = (options @ reference).argmax(axis=1)
        reference = options[np.arange(len(takes)), best].mean(axis=0)
    shifts, placements = np.divmod(best, PLACEMENTS)
    placements ^= np.bincount(placements).argmax()
    phases = [take.phase + shift / len(grid) for take, shift in zip(takes, shifts, strict=True)]
    return [
        Take(take.signal * signs[placement], phase - np.floor(phase[0]))
        for take, phase, placement in zip(takes, phases, placements, strict=True)
    ]


def cycle_deviations(residual: Array, phase: Array) -> Array:
    """The low harmonics (cycles, l, 6) of `residual` about the start of each cycle."""
    basis = harmonic_basis(phase, SWAY_ROWS)
    # A cycle of few samples cannot show all of them; the ridge leaves the rest at zero.
    ridge = np.eye(SWAY_ROWS)
    weights = []
    for start in range(int(phase[-1]) + 2):
        near = np.abs(phase - start) < 1
        tapered = basis[near].T * np.square(np.cos(np.pi / 2 * (phase[near] - start)))
        weights.append(np.linalg.solve(tapered @ basis[near] + ridge, tapered @ residual[near]))
    return np.stack(weights)


def components(samples: Array, count: int) -> tuple[Array, Array]:
    """The leading principal components of centred `samples`, and each sample's unit scores."""
    scores, sizes, directions = np.linalg.svd(
        samples.reshape(len(samples), -1), full_matrices=False
    )
    scaled = directions[:count] * sizes[:count, None] / np.sqrt(len(samples))
    return scaled.reshape(count, *samples.shape[1:]), scores[:, :count] * np.sqrt(len(samples))


def noise_filter(noise: Array) -> Array:
    """The impulse response (taps, 6, 6) of a vector autoregression fitted to `noise` (n, 6)."""
    past = np.hstack([noise[NOISE_ORDER - lag : -lag] for lag in range(1, NOISE_ORDER + 1)])
    weights = np.linalg.lstsq(past, noise[NOISE_ORDER:])[0]
    response: list[np.ndarray] = [np.zeros((6, 6))] * NOISE_ORDER
    response.append(np.linalg.cholesky(np.cov((noise[NOISE_ORDER:] - past @ weights).T)).T)
    for _ in range(NOISE_TAPS - 1):
        response.append(np.hstack(response[: -NOISE_ORDER - 1 : -1]) @ weights)
    return np.stack(response[NOISE_ORDER:])


def memory(series: Array) -> Array:
    return np.asarray((series[1:] * series[:-1]).mean(axis=0) / np.square(series).mean(axis=0))


def fit(takes: list[Take], rows: int) -> Population:
    cycles = np.stack([take.cycle(rows) for take in takes])
    mean = cycles.mean(axis=0)
    styles, scores = components(cycles - mean, len(takes) // PEOPLE_PER_STYLE)
    quirks = (cycles - mean - np.tensordot(scores, styles, 1)).std(axis=0)

    residuals = [take.residual(rows) for take in takes]
    phases = [take.phase for take in takes]
    deviations = list(map(cycle_deviations, residuals, phases))
    # Each person counts alike, however unsteady, and is scaled to the median person.
    sizes = np.array([residual.std() for residual in residuals])
    gains = np.median(sizes) / sizes
    sways, scores = components(np.concatenate(list(map(np.multiply, deviations, gains))), SWAYS)
    ends = np.cumsum([len(part) for part in deviations])[:-1]
    swayed = map(cycle_by_cycle, np.split(np.tensordot(scores, sways, 1), ends), phases)
    noise = np.concatenate(list(map(np.multiply, residuals, gains))) - np.concatenate(list(swayed))

    basis = harmonic_basis(np.concatenate(phases), SWAY_ROWS)
    strength = np.log(np.square(np.diff(noise, axis=0, prepend=0)).mean(axis=1)) / 2
    envelope = np.linalg.lstsq(basis, strength)[0]
    envelope[0] = 0
    durations = [take.log_durations_s() for take in takes]
    log_cadences = [-np.median(part) for part in durations]
    tempos = [(part.std(), memory(part - part.mean())) for part in durations]
    return Population(
        cycle=mean / AXIS_WEIGHTS,
        styles=styles / AXIS_WEIGHTS,
        quirks=quirks / AXIS_WEIGHTS,
        log_cadence_hz=np.array([np.mean(log_cadences), np.std(log_cadences)]),
        sways=sways / AXIS_WEIGHTS,
        sway_memory=memory(scores),
        tempo=np.median(tempos, axis=0),
        noise_filter=noise_filter(noise / np.exp(basis @ envelope)[:, None]) / AXIS_WEIGHTS,
        log_noise_envelope=envelope,
    )


def fit_activity(activity: str, recordings: list[Recording]) -> Population:
    band_hz, harmonics = CYCLES[activity]
    rows = 2 * harmonics + 1
    signals = [signal for signal in map(raw_signal, recordings) if signal is not None]
    takes = [track_cycles(signal, band_hz, rows) for signal in signals]
    # Where cycles explain little, they were not tracked, and would only blur the statistics.
    takes.sort(key=lambda take: take.residual(rows).var(0).sum() / take.signal.var(0).sum())
    takes = takes[: round(STEADIEST_SHARE * len(takes))]
    if len(takes) < MIN_PEOPLE:
        raise InputError(
            f"Only {len(takes)} people have steady {activity}; statistics that give nobody away "
            f"need {MIN_PEOPLE}. Run `biowatch data fetch wisdm` for the whole set."
        )
    print(f"{activity}: {len(takes)} of {len(recordings)} people")
    return fit(aligned(takes, rows), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="WISDM 2019: a folder or the official zip")
    bundled = Path(population.__file__).with_name(population.FILE_NAME)
    parser.add_argument("--out", type=Path, default=bundled, help="default: the package's file")
    arguments = parser.parse_args()
    try:
        data = load_wisdm(arguments.data)
        fitted = {
            name: fit_activity(name, [item.recording for item in data if item.activity == name])
            for name in CYCLES
        }
    except InputError as error:
        sys.exit(f"Error: {error}")
    population.save_populations(fitted, arguments.out)
    print(f"Wrote {arguments.out}")


if __name__ == "__main__":
    main()
