"""Windows of motion as sequences of Khan et al.'s features, one step for each Hamming window."""

import numpy as np
from numpy.typing import NDArray

from biowatch.features.motion import Floats
from biowatch.har.features import localization, locomotion
from biowatch.har.frames import every
from biowatch.har.inputs import magnitudes
from biowatch.har.settings import Settings

_FRAME_SAMPLES = 100
_FRAME_HOP = 50
# Few enough for the warping to stay in the processor's cache.
_WINDOWS_PER_BATCH = 96


def warping_references(windows: Floats, label: NDArray[np.str_]) -> Floats:
    """The mean running and the mean walking frame (2, 100) of the acceleration's magnitude.

    Where no activity has such a name, the most vigorous one and the median one stand in.
    """
    frames = locomotion.tapered(magnitudes(windows[:, :_FRAME_SAMPLES, :3])[..., 0])
    names = sorted(set(label.tolist()), key=lambda name: frames[label == name].std())
    running = next((name for name in names if name.lower() in ("running", "jogging")), names[-1])
    walking = next((name for name in names if name.lower() == "walking"), None)
    chosen = running, walking or names[(len(names) - 1) // 2]
    return np.stack([frames[label == name].mean(axis=0) for name in chosen])


def feature_sequences(windows: Floats, references: Floats, settings: Settings) -> Floats:
    """Filtered `windows` (n, samples, axes) as (n, frames, features)."""
    parts = []
    for start in range(0, len(windows), _WINDOWS_PER_BATCH):
        frames = every(windows[start : start + _WINDOWS_PER_BATCH], _FRAME_SAMPLES, _FRAME_HOP)
        groups = frame_features(frames.reshape(-1, *frames.shape[2:]), references, settings)
        parts.append(np.concatenate([g.reshape(*frames.shape[:2], -1) for g in groups.values()], 2))
    return np.concatenate(parts)


def frame_features(frames: Floats, references: Floats, settings: Settings) -> dict[str, Floats]:
    """The variant's features of `frames` (n, 100, axes), by name."""
    axes, lengths = frames.mT, magnitudes(frames).mT
    series = np.ascontiguousarray(np.concatenate([axes, lengths], axis=1))
    groups = {"skewness_and_kurtosis": locomotion.skewness_and_kurtosis(series)}
    if settings.variant != "localization":
        tapered, count = locomotion.tapered(series), axes.shape[1]
        angles = locomotion.phase_angle(axes[:, 0], axes[:, 1])
        groups |= {
            "cepstral_coefficients": locomotion.cepstral_coefficients(tapered),
            "warped_distances": locomotion.warped_distances(tapered[:, count], references),
            "spectrogram": locomotion.spectrogram_summary(series),
            "state_space_entropy": locomotion.state_space_entropy(series[:, count:]),
            "phase_angle": locomotion.mean_direction(angles),
        }
    if settings.variant != "locomotion":
        groups["step_count"] = localization.step_count(lengths[:, 0], settings.rate_hz)
        if settings.axes == 9:
            groups["heading"] = locomotion.mean_direction(
                localization.heading(axes[:, 6], axes[:, 7])
            )
    return groups
