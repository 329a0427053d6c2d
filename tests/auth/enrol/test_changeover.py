"""A user of an earlier bundled model, once a newer one is the default."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import biowatch
from biowatch import InputError, ModelError, Recording
from biowatch.datasets.simulator import simulate
from biowatch.matching import bundle
from biowatch.preprocessing.placement import MATRICES, Placement
from tests.auth.people import USER, activity, stranger, wearer

OLD = "wisdm-1"


@pytest.fixture(scope="module")
def newer(tmp_path_factory):
    """The same model under another id, which a file more in its manifest gives it."""
    folder = shutil.copytree(bundle.model_folder(OLD), tmp_path_factory.mktemp("model") / "newer")
    manifest = json.loads((folder / "model.json").read_text())
    shutil.copy(folder / "calibration-3.json", folder / "extra.json")
    manifest["sha256"]["extra.json"] = manifest["sha256"]["calibration-3.json"]
    (folder / "model.json").write_text(json.dumps(manifest))
    return bundle.Bundled(folder, biowatch.load_model(folder).id)


@pytest.fixture
def old(open_auth, newer, monkeypatch):
    monkeypatch.setattr(bundle, "BUNDLED", {"newer": newer, OLD: bundle.BUNDLED[OLD]})
    auth = open_auth(OLD)
    auth.enroll(USER, wearer(60, take=0))
    return auth


@pytest.fixture
def auth(old, open_auth):
    return open_auth(allow_adaptation=True)


def test_bundled_models_are_listed_under_their_ids_and_a_folder_wins(newer, tmp_path, monkeypatch):
    for name, each in bundle.BUNDLED.items():
        assert biowatch.load_model(name).id == each.id
    monkeypatch.chdir(tmp_path)
    shutil.copytree(newer.folder, OLD)
    assert biowatch.load_model(OLD).id == newer.id


def test_each_user_is_served_by_the_model_of_their_templates(old, auth):
    assert auth.enroll("new", stranger(60), device="Acme 2").model_name == "newer"
    assert (auth.enrolment("new").device, auth.enrolment(USER).model_name) == ("Acme 2", OLD)
    pairs = [(USER, wearer(take=1)), ("new", stranger(take=1)), (USER, stranger(take=2))]
    assert [each.outcome for each in auth.verify_many(pairs)] == ["accept", "accept", "reject"]
    assert [auth.identify(probe).user for _, probe in pairs[:2]] == [USER, "new"]
    monitor = old.monitor(USER)
    monitor.confirm()
    resumed = auth.monitor(USER, monitor.save())
    assert resumed.push(wearer(40, take=3)).state == "trusted"
    with pytest.raises(ModelError):
        old.verify("new", stranger(take=3))


def test_an_earlier_model_is_loaded_only_for_a_user_who_needs_it(old, open_auth):
    def fail():
        raise AssertionError("loaded")

    auth = open_auth(replace(biowatch.load_model(), earlier={bundle.BUNDLED[OLD].id: fail}))
    auth.enroll("new", stranger(60))
    assert auth.verify("new", stranger(take=1)).outcome == "accept"
    assert auth.enrolment(USER).ready
    with pytest.raises(AssertionError, match="loaded"):
        auth.verify(USER, wearer(take=1))


def test_only_the_default_model_scores_an_earlier_models_template(old):
    earlier, probe = biowatch.load_model(OLD), wearer(take=1)
    template = earlier.make_template(wearer(60, take=0), activity())
    assert np.array_equal(
        biowatch.load_model().score(template, probe), earlier.score(template, probe)
    )
    with pytest.raises(ModelError):
        biowatch.load_model("newer").score(template, probe)


def test_a_user_changes_over_once_every_ready_activity_is_ready_again(old, auth, run):
    other = next(name for name in ("walking", "jogging") if name != activity())
    old.enroll(USER, simulate(1, other, 40), add=True)
    added = auth.enroll(USER, wearer(40, take=1), add=True)
    assert (added.model_name, added.to_change_s) == (OLD, {other: 30})
    assert added.activities[activity()].seconds == 100
    assert run("users", "list", "--json")["models"] == {USER: OLD}
    listed = run("users", "list")
    assert listed.startswith(f"{USER}\n")
    assert f"is on {OLD}: they change to the default model after 30 s of {other}" in listed
    # The recording that the earlier model has already is new to this one.
    changed = auth.enroll(USER, simulate(1, other, 40), add=True)
    assert (changed.model_name, changed.to_change_s) == ("newer", {})
    assert auth.verify(USER, wearer(take=2)).outcome == "accept"
    assert old.verify(USER, wearer(take=3)).outcome == "accept"


def test_undoing_adaptation_undoes_the_change_that_it_made(auth):
    with pytest.raises(InputError, match="too unlike"):
        auth.adapt(USER, stranger(40))
    assert auth.adapt(USER, wearer(20, take=1)).to_change_s == {activity(): 10}
    assert auth.adapt(USER, wearer(20, take=2)).model_name == "newer"
    assert auth.adapt(USER, wearer(20, take=3)).activities[activity()].adapted_s == 20
    assert auth.identify(wearer(take=4)).user == USER
    assert auth.enroll(USER, wearer(20, take=5), add=True).activities[activity()].seconds == 60
    auth.undo_adaptation(USER)
    undone = auth.enrolment(USER)
    assert (undone.model_name, undone.to_change_s) == (OLD, {activity(): 10})
    assert undone.activities[activity()].adapted_s == 0


def test_the_other_wrist_alone_changes_nobody_over(auth):
    walk, signs = wearer(60, take=1), MATRICES[Placement.OTHER_WRIST].diagonal()
    mirrored = Recording.from_arrays(walk.time, walk.accel * signs[:3], walk.gyro * signs[3:])
    with pytest.raises(InputError, match="other wrist"):
        auth.enroll(USER, mirrored, add=True)


def test_replacing_leaves_no_template_of_an_earlier_model(old, auth):
    replaced = auth.enroll(USER, stranger(60), replace=True)
    assert (replaced.model_name, replaced.other_models) == ("newer", ())


@pytest.mark.parametrize("label", ["", "a\nb", "x" * 101, 7])
def test_a_bad_device_label_is_refused(open_auth, label):
    with pytest.raises(InputError, match="device"):
        open_auth().enroll(USER, wearer(60, take=0), device=label)


def test_each_mounting_of_an_activity_has_its_own_row(old):
    with old.host().transaction(USER) as held:
        (first,) = held.enrolled().each
        second = replace(first, mounting=first.mounting ^ Placement.OTHER_WRIST, seconds=40)
        held.put_templates([second, replace(second, seconds=45), replace(first, seconds=70)])
        assert [each.seconds for each in held.enrolled().of(activity())] == [70, 45]
    keys = [each["activity"] for each in old.export(USER)["templates"]]
    assert keys == [activity(), f"{activity()}#2"]
