from contextlib import closing

import pytest

from enrollment import TemplateKey
from tests.enrollment.sites import DATABASES, site_on


@pytest.fixture(params=DATABASES)
def site(request, tmp_path):
    with closing(site_on(request.param, tmp_path / "vault")) as site:
        yield site


@pytest.fixture
def vault(site):
    """Alice, then Bob, each with two templates and a lockout counter."""
    with site.open() as opened:
        for user in ("alice", "bob"):
            with opened.transaction(user, create=True) as transaction:
                for activity in ("walking", "typing"):
                    data = f"{user} {activity}".encode()
                    transaction.put_template(TemplateKey(activity, "model", 1), data)
                transaction.put_state("lockout", b"0")
        yield opened
