import numpy as np
import pytest

from biowatch import InputError, Policy, load_model
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets.population import bundled_populations
from biowatch.datasets.published.wisdm import load_wisdm
from biowatch.datasets.simulator import OFF_WRIST, STILL, activities, simulate
from biowatch.preprocessing.quality import Fault, find_faults
from biowatch.preprocessing.windows import cut_windows
from scripts.fit_simulator import fit_activity, track_cycles

WEARERS = range(8)


@pytest.fixture(scope="module")
def model():
    return load_model()


def axes(recording):
    return np.hstack([recording.accel, recording.gyro])


@pytest.mark.parametrize("activity", [*activities(), STILL, OFF_WRIST])
def test_motion_is_labelled_and_depends_on_the_arguments_alone(activity):
    recording = simulate(3, activity, 20)
    assert recording.report.format == "simulated"
    assert axes(recording).shape == (400, 6)
    assert np.array_equal(axes(recording), axes(simulate(3, activity, 20)))
    for other in simulate(4, activity, 20), simulate(3, activity, 20, take=1):
        assert not np.allclose(axes(recording), axes(other))


def test_a_longer_recording_continues_a_shorter_one():
    np.testing.assert_allclose(axes(simulate(0, seconds=900))[:300], axes(simulate(0, seconds=15)))


def test_the_end_of_an_hour_is_still_the_same_wearer(model):
    template = model.make_template(simulate(0), "walking")
    scores = model.score(template, simulate(0, seconds=3600, take=1).slice(3540))
    assert np.median(scores) > model.threshold("walking")


@pytest.mark.parametrize("activity", activities())
def test_the_gate_recognises_nearly_every_window(model, activity):
    found = [w.activity for i in WEARERS for w in model.recognize(simulate(i, activity, 30))]
    assert found.count(activity) >= 0.85 * len(found) > 0


@pytest.mark.parametrize("activity", ["walking", "jogging"])
def test_wearers_match_themselves_and_hardly_anybody_else(model, activity):
    templates = [{activity: model.make_template(simulate(i, activity), activity)} for i in WEARERS]
    probes = [model.analyse(simulate(i, activity, 30, take=1)) for i in WEARERS]

    def outcome(template, probe):
        evidence = gate_and_score(model, template, probe, Policy())
        return decide(evidence, probe.model.calibration, Policy()).outcome

    outcomes = np.array([[outcome(template, probe) for probe in probes] for template in templates])
    own = np.eye(len(WEARERS), dtype=bool)
    assert (outcomes[own] == "accept").all()
    assert (outcomes[~own] == "reject").mean() >= 0.9


@pytest.mark.parametrize("activity", activities())
def test_another_take_is_no_replay_but_the_same_one_is(activity):
    first, second = (cut_windows(simulate(0, activity, take=take)).signal for take in (0, 1))
    history = ReplayHistory().remember(first, enrolment=True)
    assert history.seen(first).all()
    assert not history.seen(second).any()


@pytest.mark.parametrize(("state", "fault"), [(STILL, Fault.STILL), (OFF_WRIST, Fault.OFF_WRIST)])
def test_a_watch_at_rest_has_its_fault(state, fault):
    recording = simulate(0, state)
    assert find_faults(recording, cut_windows(recording)).tolist() == [fault] * 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"wearer": -1}, "wearer is -1"),
        ({"wearer": "user-1"}, "whole number"),
        ({"take": 0.5}, "take is 0.5"),
        ({"activity": "flying"}, "Choose one of: .*walking"),
        ({"seconds": 0}, "more than 0"),
        ({"seconds": float("nan")}, "more than 0"),
        ({"seconds": 86401}, "at most 86400"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"wearer": 0, **arguments})


def test_fitting_follows_a_wandering_cadence():
    time = np.arange(2400) / 20
    phase = 0.9 * time + 0.4 * np.sin(time / 5)
    signal = np.sin(2 * np.pi * np.outer(phase, [1, 1, 2, 1, 3, 2]) + np.arange(6))
    error = (track_cycles(signal, (0.7, 1.15), rows=9).phase - phase)[40:-40]
    assert np.ptp(error) < 0.02


def test_fitting_refuses_so_few_people_that_one_would_show():
    with pytest.raises(InputError, match="Only 2 people"):
        fit_activity("walking", [simulate(wearer, seconds=80) for wearer in range(3)])


def test_fitting_real_walks_gives_about_the_bundled_statistics(real_data):
    data = load_wisdm(real_data / "wisdm2019")
    fitted = fit_activity(
        "walking", [item.recording for item in data if item.activity == "walking"]
    )
    bundled = bundled_populations()["walking"]
    np.testing.assert_allclose(fitted.log_cadence_hz, bundled.log_cadence_hz, atol=0.05)
    np.testing.assert_allclose(fitted.cycle[0], bundled.cycle[0], atol=1)
