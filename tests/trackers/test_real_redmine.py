"""Debian's real Redmine, on the loopback address, against its own database."""

import io
import os
import shutil
import socket
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
import pandas as pd
import pytest

import bayes_srgm as srgm

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_srgm.FitWarning")]
HOME = Path("/usr/share/redmine")
EMPTY = Path("/var/lib/dbconfig-common/sqlite3/redmine/instances/default/redmine_default")
FAULTS = """
    SELECT i.created_on, s.is_closed, i.is_private, s.name AS status, p.name AS priority
    FROM issues i JOIN trackers t ON t.id = i.tracker_id JOIN issue_statuses s ON s.id = i.status_id
    JOIN enumerations p ON p.id = i.priority_id
    WHERE t.name = 'Bug' AND NOT (s.is_closed AND i.id IN (SELECT issue_from_id FROM issue_relations))
"""


class Running(NamedTuple):
    address: str
    key: str
    database: Path

    def run(self, statement):
        with closing(sqlite3.connect(self.database)) as database, database:
            database.execute(statement)

    def faults(self):
        with closing(sqlite3.connect(self.database)) as database:
            return pd.read_sql(FAULTS, database, parse_dates={"created_on": {"format": "mixed"}})

    def set(self, name, value):
        self.run(f"DELETE FROM settings WHERE name = '{name}'")
        self.run(
            f"INSERT INTO settings (name, value, updated_on) VALUES ('{name}', '{value}', "
            f"'{pd.Timestamp.now() + pd.Timedelta(days=1)}')"
        )


@pytest.fixture(scope="module")
def redmine(tmp_path_factory):
    if not os.access(EMPTY, os.R_OK):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Debian's redmine-sqlite is not installed, or not readable."
        )
    folder = tmp_path_factory.mktemp("redmine")
    database = Path(shutil.copy(EMPTY, folder / "redmine.db"))
    there = {
        "cwd": HOME,
        "env": os.environ | {"RAILS_ENV": "production", "DATABASE_URL": f"sqlite3:{database}", "TZ": "UTC"},
    }
    seed = Path(__file__).with_name("seed_redmine.rb")
    key = subprocess.check_output(["ruby", "bin/rails", "runner", seed], text=True, **there).split()[-1]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    webrick = Path(subprocess.check_output(["gem", "which", "webrick"], text=True).strip()).parent
    command = ["ruby", "-I", webrick, "bin/rails", "server", "-u", "webrick", "-b", "127.0.0.1", "-p", str(port)]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen([*command, "-P", folder / "pid"], stdout=log, stderr=log, **there)
    try:
        for _ in range(240):
            assert server.poll() is None, (folder / "log").read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.5)
        yield Running(f"http://127.0.0.1:{port}/projects/demo", key, database)
    finally:
        server.kill()
        server.wait()


def assert_equals_the_database(data, faults, closed="is_closed"):
    weeks = (faults["created_on"] - pd.Timestamp("2025-03-03")).dt.days // 7
    assert data.counts.tolist() == np.bincount(weeks, minlength=len(data)).tolist()
    still_open = faults[faults[closed] == 0]
    assert {name: n for name, n in data.bugs.open_counts().items() if n} == still_open[
        "priority"
    ].value_counts().to_dict()


def test_a_real_redmine(redmine, monkeypatch, tmp_path):
    """One test, since each process that ran a part of it would have to start a server."""
    for check in (_with_a_key, _without_a_good_key, _its_own_exports, _a_later_fetch, _with_the_api_off):
        monkeypatch.setenv("REDMINE_API_KEY", redmine.key)
        check(redmine, monkeypatch, tmp_path)


def _with_a_key(redmine, monkeypatch, folder):
    faults, data = redmine.faults(), srgm.read(redmine.address, tracker="redmine")
    assert faults["is_private"].any() and "duplicate or invalid" in data.about.understood and not data.about.warnings
    assert_equals_the_database(data, faults)
    versions = srgm.read_groups(redmine.address, tracker="redmine")
    assert sum(one.total for one in versions.values()) == len(faults) and versions["2.0"].released is None
    assert versions["1.0"].before_release().total == min(
        (faults["created_on"] < "2025-04-02").sum(), versions["1.0"].total
    )


def _without_a_good_key(redmine, monkeypatch, folder):
    with pytest.raises(srgm.DataError, match="404"):
        srgm.read(redmine.address + "s", tracker="redmine")
    monkeypatch.setenv("REDMINE_API_KEY", "0" * 40)
    with pytest.raises(srgm.DataError, match="did not accept the token"):
        srgm.read(redmine.address, tracker="redmine")
    monkeypatch.delenv("REDMINE_API_KEY")
    public = srgm.read(redmine.address, tracker="redmine")
    assert_equals_the_database(public, redmine.faults().query("is_private == 0"))
    assert "only the issues that anyone can see" in public.about.warnings[0]


def _its_own_exports(redmine, monkeypatch, folder):
    """A CSV file has no flag, so a status named Resolved counts as closed there, and its duplicates go with it."""
    redmine.run("UPDATE issue_statuses SET is_closed = 1 WHERE name = 'Resolved'")
    public = redmine.faults().query("is_private == 0")
    for language in ("en", "fr", "de", "es", "pt-BR", "pl", "ru", "ja", "zh"):

        def exported(language=language, **columns):
            parameters = {"set_filter": 1, "status_id": "*", **columns}
            reply = httpx.get(
                f"{redmine.address}/issues.csv",
                params=parameters,
                headers={"Accept-Language": language},
                trust_env=False,
                timeout=120,
            )
            return io.BytesIO(reply.raise_for_status().content)

        assert_equals_the_database(srgm.read(exported(**{"c[]": "all_inline"})), public)
        with pytest.raises(srgm.DataError, match="last changed, not when it was found"):
            srgm.read(exported())
    redmine.run("UPDATE issue_statuses SET is_closed = 0 WHERE name = 'Resolved'")


def _a_later_fetch(redmine, monkeypatch, folder):
    path = folder / "bugs.json"
    assert srgm.fetch(redmine.address, path, tracker="redmine").received == 260
    closed = "(SELECT id FROM issue_statuses WHERE name = 'Closed')"
    redmine.run(
        f"UPDATE issues SET status_id = {closed}, updated_on = datetime('now') WHERE id = (SELECT min(id) FROM issues)"
    )
    assert srgm.fetch(redmine.address, path, tracker="redmine").received == 1
    assert_equals_the_database(srgm.read(path), redmine.faults())
    redmine.run("DELETE FROM issues WHERE id = (SELECT max(id) FROM issues)")
    assert srgm.fetch(redmine.address, path, tracker="redmine").received == 259
    assert redmine.key not in path.read_text()


def _with_the_api_off(redmine, monkeypatch, folder):
    redmine.set("rest_api_enabled", "0")
    with pytest.raises(srgm.DataError, match="API switched off"):
        srgm.read(redmine.address, tracker="redmine")
