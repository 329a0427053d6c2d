from contextlib import ExitStack, closing

import pytest
from fastapi.testclient import TestClient

import biowatch
from biowatch.service.app import create_app
from biowatch.service.handlers import operations
from biowatch.service.limits import Limits
from tests.auth.people import USER, Clock, wearer
from tests.enrollment.sites import DATABASES, site_on
from tests.service.clients import Client, Process


@pytest.fixture(params=DATABASES)
def site(request, tmp_path):
    with closing(site_on(request.param, tmp_path / "vault")) as site:
        yield site


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(scope="session")
def model():
    return biowatch.load_model()


@pytest.fixture(scope="session", autouse=True)
def stand_ins_made_once():
    """Making the templates for unknown ids is most of the time that an app takes to start."""
    make, made = operations._nobodys_templates, {}

    def once(model):
        if model.id not in made:
            made[model.id] = make(model)
        return made[model.id]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "_nobodys_templates", once)
        yield


@pytest.fixture
def policy():
    return None


@pytest.fixture
def auth(site, clock, model, policy):
    """The SDK on the service's store, with the simulated wearer enrolled."""
    with biowatch.Authenticator(
        store=site.store, keyring=site.key_file, model=model, policy=policy, clock=clock
    ) as auth:
        auth.enroll(USER, wearer(60, take=0))
        yield auth


@pytest.fixture
def vault(auth):
    return auth.host().vault()


@pytest.fixture
def limits():
    return Limits()


@pytest.fixture
def http(auth, limits):
    with TestClient(create_app(auth, limits)) as http:
        yield http


@pytest.fixture
def key(vault, http):
    """Make a key with these scopes, and return a client that holds it."""
    return lambda *scopes, user=None: Client(vault.api_keys.create("", scopes, user)[1], http)


@pytest.fixture
def admin(key):
    return key("administer")


@pytest.fixture
def serve(tmp_path_factory):
    """Start real processes, which end with the test."""

    def serve(*options):
        process = Process(tmp_path_factory.mktemp("replica") / "log", *options)
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield serve
