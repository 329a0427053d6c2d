import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from enrollment import Keyring, StoreError, UsageError, Vault
from tests.enrollment.sites import postgresql_only


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "here").mkdir()
    monkeypatch.chdir(folder)
    return folder


@postgresql_only
def test_a_server_is_reached_however_libpq_would_name_it(site, vault, folder):
    settings = conninfo_to_dict(site.store)
    host, absent = (str(each).replace("/", "%2F") for each in (settings["host"], folder))
    options = site.store.rpartition("&")[2]
    for store in (
        make_conninfo(site.store, password="hunter2"),
        make_conninfo(site.store, host=f"{folder},{settings['host']}"),
        site.store.replace("postgresql:", "postgres:"),
        site.store.replace("postgresql:", "postgresql+psycopg:"),
        f"postgres://postgres@{absent}:5432,{host}:5432/postgres?{options}",
    ):
        with Vault(store, Keyring(site.key_file), create=False) as same:
            assert same.users() == ["alice", "bob"]
    assert not list(folder.iterdir())


@postgresql_only
def test_a_failed_connection_names_its_cause_and_no_password(site, folder):
    for cause, change in {
        "No database listens": {"host": str(folder)},
        "no such database": {"dbname": "absent"},
        "no such role": {"user": "absent"},
        "read-only": {"options": "-cdefault_transaction_read_only=on"},
    }.items():
        with pytest.raises(StoreError, match=cause) as failure:
            Vault(make_conninfo(site.store, password="hunter2", **change), Keyring(site.key_file))
        assert "hunter2" not in str(failure.value)


def test_a_garbled_address_never_becomes_a_file(folder, tmp_path):
    (folder / (earlier := "user=me password=hunter2")).touch()
    for store in (
        "Host=db.invalid;Password=hunter2",
        "host=db.invalid pasword=hunter2",
        "postgresql:/me:hunter2@db.invalid/vault",
        "jdbc:postgresql://db.invalid/vault?user=hunter2",
        "me:hunter2@db.invalid/vault",
        earlier,
    ):
        with pytest.raises(UsageError) as refusal:
            Vault(store, Keyring(tmp_path / "keyring.json"))
        assert "hunter2" not in str(refusal.value)
    assert [path.name for path in folder.iterdir()] == [earlier]
