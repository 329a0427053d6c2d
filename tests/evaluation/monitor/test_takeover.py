import pytest

import biowatch
from biowatch import InputError, Policy
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.datasets.labelled import LabelledRecording
from biowatch.evaluation.monitor.run import Run
from biowatch.evaluation.monitor.streams import Pairing, Streams, streams_of
from biowatch.evaluation.monitor.takeover import evaluate_continuous
from biowatch.evaluation.report.monitor import plot_continuous, tabulate_continuous
from tests.auth.people import USER, activity, joined, lookalike, resting, stranger, wearer


def evaluate(genuine, impostor):
    """Two made-up people, whose windows have these scores. None is not scored."""
    calibration = biowatch.load_model().for_channels(6).calibration
    name, still = min(calibration.suitable), Evidence(None, reason=Reason(Cause.STILL, "still"))

    def windows(scores):
        return [still if each is None else Evidence(each, {name: 1.0}) for each in scores]

    pairings = [
        Pairing(a, b, name, calibration, windows(genuine if a == b else impostor))
        for a in "ab"
        for b in "ab"
    ]
    return evaluate_continuous([Streams(pairings, 2, 2)], Policy())


@pytest.mark.parametrize(
    ("genuine", "impostor", "expected"),
    [(20, -3, (1, 0, 0, 0, 1)), (20, 20, (0, 1, 1, 0, 1)), (-9, 20, (0, 1, 1, 1, 0))],
)
def test_the_shares_follow_the_scores(genuine, impostor, expected):
    result = evaluate([genuine] * 30, [impostor] * 9)
    strangers = result.takeovers_flagged, result.takeovers_lingering, result.impostors_trusted
    shares = (*strangers, result.genuine_flagged, result.genuine_trusted)
    assert tuple(share.value for share in shares) == expected


def test_takeovers_count_stream_time_and_false_alarms_scored_time():
    result = evaluate([*[-9] * 6, *[None] * 9, *[20] * 30], [*[None] * 5, *[-20] * 9])
    assert result.takeovers_flagged.value == 0
    assert result.genuine_hours == pytest.approx(0.2)
    assert result.false_alarms.value == pytest.approx(10)
    assert result.false_alarms.high > 30


def test_the_curves_rise_and_are_reported():
    result = evaluate([20] * 30, [1] * 9)
    caught = [point.takeovers_flagged.value for point in result.curve]
    assert caught == sorted(caught)
    assert "|0.3|" in tabulate_continuous(result).replace(" ", "")
    assert len(plot_continuous(result).axes[0].lines[0].get_xdata()) == len(result.curve)


def test_people_enrol_on_the_first_minute_and_are_probed_from_second_90():
    # Only the part that the protocol skips shows the other person.
    recordings = [
        LabelledRecording(name, activity(), joined(own(60, take=0), other(take=1), own(take=2)))
        for name, own, other in (("a", wearer, stranger), ("b", stranger, wearer))
    ]
    streams = streams_of(biowatch.load_model(), recordings, Policy())
    assert (streams.enrolled, streams.attempts, len(streams.pairings)) == (2, 2, 4)
    for pairing in streams.pairings:
        own = pairing.wearer == pairing.actor
        expected = [True] * 3 if own else [False] * 6 + [True] * 3 + [False] * 3
        assert [item.score > 0 for item in pairing.windows] == expected
    with pytest.raises(InputError, match="too little motion"):
        evaluate_continuous([Streams(streams.pairings[:1], 1, 2)], Policy())


def test_a_run_goes_through_the_states_of_a_real_monitor():
    parts = lookalike(150), resting("still", 20), wearer(60, take=1), stranger(100)
    enrolment, motion = wearer(60, take=0), joined(*parts)
    recordings = [LabelledRecording(USER, activity(), each) for each in (enrolment, motion)]
    (pairing,) = streams_of(biowatch.load_model(), recordings, Policy()).pairings
    run = Run(pairing.calibration, Policy(), confirmed=True)
    with biowatch.Authenticator(clock=lambda: 0) as auth:
        auth.enroll(USER, enrolment)
        monitor, states = auth.monitor(USER), []
        monitor.confirm()
        for start_s in range(0, 330, 10):
            monitor.push(motion.slice(start_s, start_s + 10))
            states.append(monitor.flush().state)
    assert [run.take(each) for each in pairing.windows] == states
    assert set(states) == {"trusted", "pending", "step_up"}
