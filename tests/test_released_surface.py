"""Every name, command, flag and route of each release is still there. More may be added."""

import json
from pathlib import Path

import pytest

from scripts.make_surface_fixture import describe_commands, describe_name, describe_routes

RELEASED = sorted((Path(__file__).parent / "fixtures/surface").glob("*.json"))


@pytest.fixture(params=RELEASED, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def broken_parameters(before, now):
    """The parameters that keep some call of the released signature from working as it did."""

    def positional(parameters):
        return [each.split("=")[0] for each in parameters if each.startswith("POSITIONAL")]

    # A parameter may gain a default, but neither lose nor change one.
    kept = {*now, *(each.split("=")[0] for each in now)}
    lost = [each for each in before if each not in kept]
    moved = [a for a, b in zip(positional(before), positional(now), strict=False) if a != b]
    required = [each for each in now if "=" not in each and not each.startswith("VAR")]
    return lost + moved + [each for each in required if each not in before]


def broken_entries(before, now):
    """The commands or routes that are gone, accept less or require more."""
    broken = {name: ["gone"] for name in before.keys() - now.keys()}
    for name in before.keys() & now.keys():
        lost = set(before[name]["accepts"]) - set(now[name]["accepts"])
        if changes := lost | (set(now[name]["requires"]) - set(before[name]["requires"])):
            broken[name] = sorted(changes)
    return broken


def test_every_released_name_keeps_its_members_and_signature(released):
    for name, before in released["names"].items():
        now = describe_name(name)
        assert set(before.get("members", [])) <= set(now.get("members", [])), name
        assert not broken_parameters(before.get("parameters", []), now.get("parameters", [])), name


def test_every_released_command_keeps_its_flags(released):
    assert not broken_entries(released["commands"], describe_commands())


def test_every_released_route_keeps_its_parameters_and_answers(released):
    assert not broken_entries(released["routes"], describe_routes())


def test_a_loss_is_noticed_and_an_addition_is_not():
    assert RELEASED
    user, far = "POSITIONAL_OR_KEYWORD user", "POSITIONAL_OR_KEYWORD far=0.01"
    assert not broken_parameters([user, far], [user, far, "KEYWORD_ONLY device=None"])
    for now in ([user], [far, user], [user, far + "1"], [user, far, "KEYWORD_ONLY device"]):
        assert broken_parameters([user, far], now)
    before = {"verify": {"accepts": ["--json"], "requires": []}}
    assert not broken_entries(before, {"verify": {"accepts": ["--json", "-x"], "requires": []}})
    assert broken_entries(before, {})
    assert broken_entries(before, {"verify": {"accepts": [], "requires": []}})
    assert broken_entries(before, {"verify": {"accepts": ["--json"], "requires": ["--json"]}})
