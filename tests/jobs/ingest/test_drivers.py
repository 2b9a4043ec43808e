"""A database's driver that is missing is named as pip knows it."""

import sys

import pytest

from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.sources.database import read_relation
from gridlife_jobs.sources.relations import Relation


@pytest.mark.parametrize(
    ("scheme", "module", "package"),
    [
        ("mysql", "MySQLdb", "mysqlclient"),
        ("mariadb", "MySQLdb", "mysqlclient"),
        ("mysql+mysqlconnector", "mysql", "mysql-connector-python"),
        ("mysql+pymysql", "pymysql", "pymysql"),
        ("postgresql+psycopg", "psycopg", "'gridlife[postgresql]'"),
        ("postgresql+psycopg2", "psycopg2", "psycopg2-binary"),
    ],
)
def test_the_hint_names_the_package(monkeypatch, scheme, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(EngineError) as refusal:
        next(read_relation(Relation(f"{scheme}://127.0.0.1/oms", "log", None)))
    assert str(refusal.value).endswith(f"pip install {package}")
