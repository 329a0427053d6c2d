import numpy as np
import pytest

import biowatch
from biowatch import InputError, Policy
from biowatch.auth.verify.scoring import Evidence
from biowatch.datasets.labelled import LabelledRecording
from biowatch.evaluation.monitor import takeover as continuous
from biowatch.evaluation.monitor.streams import Pairing, pairings
from biowatch.evaluation.report.monitor import plot_continuous, tabulate_continuous
from tests.auth.people import activity, joined, stranger, wearer


def evaluate(monkeypatch, genuine_score, impostor_score):
    """Two made-up people, whose windows all have the given scores."""
    calibration = biowatch.load_model().for_channels(6).calibration
    shares = {min(calibration.suitable): 1.0}
    fold = [
        Pairing(a, b, calibration, [[Evidence(score, shares)] * 3] * 10)
        for a in "ab"
        for b in "ab"
        for score in [genuine_score if a == b else impostor_score]
    ]
    monkeypatch.setattr(continuous, "pairings", lambda *_: fold)
    return continuous.evaluate_continuous([(None, [])], Policy())


@pytest.mark.parametrize(
    ("genuine", "impostor", "expected"),
    [(20, -3, (1, 0, 1, 0)), (20, 20, (0, 0, 1, 1)), (-3, 20, (0, 1, 0, 1))],
)
def test_the_shares_follow_the_scores(monkeypatch, genuine, impostor, expected):
    result = evaluate(monkeypatch, genuine, impostor)
    flagged = result.takeovers_flagged, result.genuine_flagged
    shares = (*flagged, result.genuine_trusted, result.impostors_trusted)
    assert tuple(share.value for share in shares) == expected


def test_the_curve_rises_with_sensitivity_and_is_reported(monkeypatch):
    result = evaluate(monkeypatch, 20, -3)
    caught = [point.takeovers_flagged.value for point in result.curve]
    assert caught == sorted(caught)
    assert "|1|100.0%(100.0-100.0)|0.0%(0.0-0.0)|" in tabulate_continuous(result).replace(" ", "")
    assert len(plot_continuous(result).axes[0].lines[0].get_xdata()) == len(result.curve)


def test_a_stream_is_seeded_and_uses_no_window_twice():
    recordings = [[Evidence(10 * row + index) for index in range(9)] for row in range(8)]
    pairing = Pairing("a", "a", None, recordings)
    first, again = (pairing.stream(np.random.default_rng(0)) for _ in range(2))
    assert first == again
    assert len({item.score for item in first}) == len(first) >= 24


def test_people_enrol_on_the_first_minute_and_are_probed_from_second_90():
    # Only the parts that the protocol skips show the other person.
    recordings = [
        LabelledRecording(name, activity(), joined(own(60, take=0), other(take=1), own(take=2)))
        for name, own, other in (("a", wearer, stranger), ("b", stranger, wearer))
    ]
    model = biowatch.load_model()
    found = list(pairings(model, recordings, Policy()))
    assert len(found) == 4
    for pairing in found:
        (windows,) = pairing.recordings
        assert [item.score > 0 for item in windows] == [pairing.wearer == pairing.actor] * 3
    with pytest.raises(InputError, match="too little motion"):
        continuous.evaluate_continuous([(model, recordings)], Policy())
