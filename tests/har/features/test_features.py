import numpy as np
import pytest
from scipy import linalg, signal, stats

from biowatch.har.features import localization, locomotion
from biowatch.har.features.sequences import feature_sequences, frame_features, warping_references
from biowatch.har.inputs import body_acceleration, channels_of, chebyshev
from biowatch.har.settings import Settings

TIME = np.arange(100) / 20


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def settings(method="feature-lstm", variant="all-features", input="all"):
    return Settings(method, variant, input, 20, 1, 0)


def test_cepstrum_is_that_of_the_all_pole_model():
    series = locomotion.tapered(signal.lfilter([1], [1, -0.9, 0.4], noise(3, 100)))
    for one, found in zip(series, locomotion.cepstral_coefficients(series), strict=True):
        covariance = np.correlate(one, one, "full")[99:108]
        predictor = linalg.solve_toeplitz(covariance[:-1], covariance[1:])
        log_gain = -np.log(np.abs(np.fft.rfft([1, *-predictor], 4096)))
        assert found == pytest.approx(2 * np.fft.irfft(log_gain)[1:13], abs=1e-4)


def test_the_taper_is_hammings():
    alternating = np.resize([1.0, -1.0], 100)
    expected = 0.54 - 0.46 * np.cos(2 * np.pi * np.arange(100) / 99)
    assert locomotion.tapered(5 + alternating) * alternating == pytest.approx(expected, abs=1e-6)


def test_warping_agrees_with_the_textbook_recursion():
    def distance(first, second):
        total = np.full((len(first) + 1, len(second) + 1), np.inf)
        total[0, 0] = 0
        for i, j in np.ndindex(len(first), len(second)):
            best = min(total[i, j], total[i, j + 1], total[i + 1, j])
            total[i + 1, j + 1] = (first[i] - second[j]) ** 2 + best
        return np.sqrt(total[-1, -1])

    series, references = noise(5, 23), noise(2, 23, seed=1)
    expected = [[distance(one, reference) for reference in references] for one in series]
    np.testing.assert_allclose(locomotion.warped_distances(series, references), expected, 1e-5)


def test_warping_forgives_a_delay():
    early, late = np.float32([[[0, 1, 3, 0, 0, 0]], [[0, 0, 0, 1, 3, 0]]])
    assert locomotion.warped_distances(early, late) == 0


@pytest.mark.parametrize(
    ("names", "chosen"),
    [(("walking", "jogging", "a", "b"), (2, 1)), (("d", "c", "b", "a"), (4, 2))],
)
def test_references_are_mean_running_and_walking_or_else_go_by_vigour(names, chosen):
    wave = np.sin(2 * np.pi * TIME)
    windows = np.zeros((8, 100, 3), np.float32)
    windows[..., 2] = 10 + np.array([0.5, 1.5, 1, 3, 2, 4, 3, 5])[:, None] * wave
    expected = np.outer(chosen, wave * np.hamming(100))
    assert warping_references(windows, np.repeat(names, 2)) == pytest.approx(expected, abs=1e-4)


def test_spectrogram_agrees_with_scipy():
    series, taper = noise(2, 100), np.hamming(32)
    *_, power = signal.spectrogram(series, 1, taper, 32, 15, detrend=False, mode="magnitude")
    expected = np.square(power).mT * np.square(taper).sum()
    np.testing.assert_allclose(locomotion.spectrogram(series), expected, rtol=1e-3)
    summary = locomotion.spectrogram_summary(series)
    assert summary[:, :-1] == pytest.approx(np.log(expected.mean(axis=1)), abs=1e-3)
    assert summary[:, -1] == pytest.approx(np.log(expected).std(axis=1).mean(axis=1), abs=1e-3)


def test_state_space_entropy_is_that_of_the_embeddings_variances():
    series = noise(100) * np.geomspace(1, 1e-9, 100)
    embedded = np.array([series[start : start + 5] for start in range(96)])
    expected = stats.entropy(np.diag(np.cov(embedded.T)))
    assert locomotion.state_space_entropy(series) == pytest.approx(expected, abs=1e-5)
    assert expected < np.log(5) - 0.02


def test_skewness_and_kurtosis_agree_with_scipy():
    series = np.exp(noise(4, 100))
    expected = [statistic(series, axis=1, bias=False) for statistic in (stats.skew, stats.kurtosis)]
    np.testing.assert_allclose(locomotion.skewness_and_kurtosis(series).T, expected, rtol=1e-4)


def test_angles_have_known_answers():
    x, y = np.float32([1, 0, -1, 1]), np.float32([1, 2, 0, -1])
    assert locomotion.phase_angle(x, y) == pytest.approx([45, 90, 180, -45])
    assert localization.heading(x, y) == pytest.approx([45, 90, 180, 315])
    assert locomotion.mean_direction(np.float32([300, 60])) == pytest.approx([0.5, 0], abs=1e-6)


def test_steps_are_counted_but_not_their_echoes_or_a_resting_sensors_noise():
    echoing = np.zeros(100)
    echoing[5::20], echoing[8::20], echoing[15::20] = 10, 8, 2
    magnitudes = 9.8 + np.stack([3 * np.sin(2 * np.pi * 1.8 * TIME), echoing, 0.05 * noise(100)])
    assert localization.step_count(magnitudes, 20).tolist() == [9, 5, 0]


@pytest.mark.parametrize("hertz", [0, 3, 6, 8, 8.5, 9])
def test_the_filter_has_chebyshevs_gain(hertz):
    wave = np.cos(2 * np.pi * hertz * np.arange(2000) / 20)[:, None]
    warped = np.tan(np.pi * hertz / 20) / np.tan(np.pi * 8 / 20)
    expected = (1 + (10**0.05 - 1) * np.polynomial.Chebyshev.basis(5)(warped) ** 2) ** -0.5
    gain = np.linalg.norm(chebyshev(wave, 20)[1000:]) / np.linalg.norm(wave[1000:])
    assert gain == pytest.approx(expected, rel=1e-3)


def test_body_acceleration_is_what_is_left_without_gravity():
    body = np.outer(np.cos(2 * np.pi * 2 * np.arange(501) / 50), [1, 2, 3])
    assert body_acceleration(body + np.array([0, 9.8, 1]), 50) == pytest.approx(body, abs=0.05)


@pytest.mark.parametrize(
    ("input", "expected"),
    [
        ("accel-magnitude", [3.2]),
        ("gyro-magnitude", [3]),
        ("accel", [3, 4, 12]),
        ("gyro", [1, 2, 2]),
        ("both", [3, 4, 12, 1, 2, 2]),
    ],
)
def test_the_five_inputs_of_the_cnn_bigru(input, expected):
    channels = channels_of(
        np.float32([[3, 4, 12, 1, 2, 2]]), settings("cnn-bigru", "raw-link", input)
    )
    assert channels[0] == pytest.approx(expected, abs=1e-5)


def test_each_variant_has_its_features_of_the_right_sensors():
    frames, references = noise(2, 100, 9), noise(2, 100)
    frames[..., :2], frames[..., 6:8] = (0, 3), (-4, 0)
    every, moving, located = (
        frame_features(frames, references, settings(variant=name))
        for name in ("all-features", "locomotion", "localization")
    )
    assert set(located) == {"step_count", "heading", "skewness_and_kurtosis"}
    assert set(moving) == set(every) - {"step_count", "heading"}
    assert len(every) == 8
    assert every["phase_angle"][0] == pytest.approx([0, 1], abs=1e-6)
    assert every["heading"][0] == pytest.approx([-1, 0], abs=1e-6)


def test_a_window_is_three_half_overlapping_frames_and_a_dead_sensor_gives_numbers():
    windows, references = noise(1, 200, 9), noise(2, 100)
    windows[..., 3:6] = 0
    sequence = feature_sequences(windows, references, settings())[0]
    alone = feature_sequences(windows[:, 50:150], references, settings())[0]
    assert len(sequence) == 3
    assert np.isfinite(sequence).all()
    assert sequence[1] == pytest.approx(alone[0], abs=1e-4)
