import json
import re
import shutil
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest

from biowatch import InputError, ModelError, Recording, Template, load_model
from biowatch.datasets.simulator import simulate
from biowatch.matching.bundle import DEFAULT_BUNDLE, load_network_weights, save_model
from biowatch.matching.calibration import OperatingPoint
from biowatch.matching.fusion import fused, independent_windows
from biowatch.matching.profile import Profile
from biowatch.preprocessing.placement import Placement, moved


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def template(model):
    return model.make_template(simulate(1), "walking")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(DEFAULT_BUNDLE, tmp_path / "model")


def worn(recording, placement):
    both = moved(np.hstack([recording.accel, recording.gyro])[None], placement)[0]
    return Recording.from_arrays(recording.time, both[:, :3], both[:, 3:])


def test_each_window_is_named_or_unknown(model):
    windows = model.recognize(simulate(1, "jogging", 30))
    assert [(w.start_s, w.activity) for w in windows] == [(s, "jogging") for s in (0, 10, 20)]
    (table,) = model.recognize(simulate(1, "off-wrist", 10))
    assert (table.activity, table.reason) == ("unknown", "the watch seems to be off the wrist")
    assert model.recognize(simulate(1, seconds=4)) == []


def test_the_wearer_scores_above_the_threshold_and_a_stranger_below(model, template):
    own, other = (model.score(template, simulate(who, take=1)) for who in (1, 2))
    assert own.shape == (6,)
    assert own.mean() > model.threshold("walking") > other.mean()


@pytest.mark.parametrize("placement", [Placement.OTHER_WRIST, Placement.TURNED_CASE])
def test_either_wrist_scores_alike_but_a_probe_must_match_its_enrolment(model, template, placement):
    mirrored = model.make_template(worn(simulate(1), placement), "walking")
    probe = simulate(1, take=1)
    scores = model.score(mirrored, worn(probe, placement))
    np.testing.assert_allclose(scores, model.score(template, probe), atol=0.01)
    assert model.score(template, worn(probe, placement)).max() < model.threshold("walking")


def test_an_impossible_signal_scores_below_any_threshold(model, template):
    walk = simulate(1, seconds=10, take=1)
    assert model.score(template, replace(walk, accel=walk.accel * np.nan)).tolist() == [-np.inf]


def test_a_lower_far_takes_a_higher_threshold_down_to_what_the_data_supports(model):
    lowest = model.for_channels(6).calibration.lowest_far
    thresholds = [model.threshold("walking", far) for far in (0.2, 0.05, 0.01, lowest)]
    assert thresholds == sorted(set(thresholds))
    with pytest.raises(InputError, match=f"lowest that it supports.*far={lowest:g}"):
        model.threshold("walking", far=0.001)
    for far in (1, np.nan, -0.1, "0.01", None):
        with pytest.raises(InputError):
            model.threshold("walking", far)


def test_windows_are_not_taken_for_independent(model):
    calibration, point = model.for_channels(6).calibration, OperatingPoint("far", 0.01)
    one, six = (independent_windows(count, calibration.correlation) for count in (1, 6))
    assert one == 1 < six < 4
    assert calibration.threshold("typing", point, 600) == calibration.threshold("typing", point, 6)


def test_one_stray_window_is_bounded_and_one_lucky_window_is_not_favoured():
    assert fused(np.array([-20.0])) == -20
    assert fused(np.array([5.0, 5.0, -20.0])) == pytest.approx(fused(np.array([5.0, 5.0, -90.0])))
    assert fused(np.array([5.0, 5.0, -20.0])) > 2.5
    assert fused(np.array([9.0, 0.0, 0.0])) <= 3


def test_no_operating_point_accepts_everybody(model):
    calibration = model.for_channels(6).calibration
    with pytest.raises(InputError, match="lowest that it supports") as refusal:
        calibration.check(OperatingPoint("frr", calibration.lowest_frr))
    lowest = float(re.search(r"frr=([\d.]+)", str(refusal.value))[1])
    for point in (OperatingPoint("frr", lowest), OperatingPoint("far", 0.5)):
        for activity, windows in product(calibration.suitable, (1, 2, 4, 9)):
            assert calibration.threshold(activity, point, windows) > fused(np.full(windows, -3.5))


def test_sitting_and_standing_never_count(model):
    calibration = replace(model.for_channels(6).calibration, max_eer=1.0)
    assert set(model.activities) - calibration.suitable == {"sitting", "standing"}
    assert replace(calibration, max_eer=0.0).suitable == set()


def test_bad_arguments_name_their_remedy(model, template):
    with pytest.raises(InputError, match="Choose one of"):
        model.make_template(simulate(1), "rowing")
    with pytest.raises(InputError, match="off the wrist"):
        model.make_template(simulate(1, "off-wrist"), "walking")
    with pytest.raises(InputError, match=r"biowatch\.read"):
        model.recognize("walk.csv")
    with pytest.raises(ModelError, match="enrol the wearer again"):
        model.score(replace(template, model_id="another"), simulate(1))


def test_a_template_survives_storage_and_damage_is_noticed(model, template):
    stored, probe = template.to_bytes(), simulate(1, take=1)
    assert (model.score(Template.from_bytes(stored), probe) == model.score(template, probe)).all()
    with pytest.raises(ModelError, match="damaged"):
        Template.from_bytes(stored[:-9])
    with pytest.raises(ModelError, match="newer"):
        Template.from_bytes(re.sub(rb'"version": \d', b'"version": 9', stored))


@pytest.mark.parametrize("windows", [0, np.inf, np.nan])
def test_a_template_with_an_impossible_count_of_windows_is_damaged(template, windows):
    profiles = {n: replace(each, windows=windows) for n, each in template.profiles.items()}
    stored = replace(template, profiles=profiles).to_bytes()
    with pytest.raises(ModelError, match="damaged"):
        Template.from_bytes(stored)


def test_a_profiles_cosine_is_that_after_whitening_its_own_spread():
    vectors = np.random.default_rng(0).normal(1, 1, size=(12, 30)).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    enrolled, probes = vectors[:8], vectors[8:]
    metric, mean = np.linalg.inv(np.eye(30) + 50 * np.cov(enrolled.T, bias=True)), enrolled.mean(0)
    lengths = np.sqrt(np.diag(probes @ metric @ probes.T) * (mean @ metric @ mean))
    grown = Profile.of(enrolled[:6]).blended(Profile.of(enrolled[6:]), share=0.25)
    for profile in (Profile.of(enrolled), grown):
        np.testing.assert_allclose(
            profile.cosine(probes, 50), probes @ metric @ mean / lengths, atol=1e-4
        )


def test_a_template_grown_in_pieces_pays_about_the_penalty_of_the_whole(model):
    walk, back_end = simulate(1, seconds=90), model.for_channels(6).matcher.back_ends["walking"]
    pieces = [model.make_template(walk.slice(s, s + 10), "walking") for s in range(0, 90, 10)]
    whole, grown = model.make_template(walk, "walking"), reduce(Template.joined, pieces)
    penalties = [back_end.penalty(each.as_stored().profiles[6]) for each in (whole, grown)]
    assert penalties[0] > 0.2
    assert penalties[1] == pytest.approx(penalties[0], abs=0.03)


def test_a_bundle_saved_again_is_the_same_model_and_is_never_overwritten(model, tmp_path):
    weights = load_network_weights(DEFAULT_BUNDLE)
    assert save_model(model, weights, tmp_path / "again").id == model.id
    with pytest.raises(InputError, match="already holds a model"):
        save_model(model, weights, tmp_path / "again")


@pytest.mark.parametrize("name", ["network.onnx", "calibration-6.json", "model.json"])
def test_a_damaged_bundle_names_the_file(copy, name):
    (copy / name).write_bytes((copy / name).read_bytes()[:-20])
    with pytest.raises(ModelError, match=name):
        load_model(copy)


def test_a_newer_or_absent_bundle_is_refused(copy, tmp_path):
    manifest = json.loads((copy / "model.json").read_text())
    (copy / "model.json").write_text(json.dumps(manifest | {"version": 3}))
    with pytest.raises(ModelError, match="newer"):
        load_model(copy)
    with pytest.raises(InputError, match="is no model"):
        load_model(tmp_path)
