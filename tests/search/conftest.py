import pytest

from timbrel.indexer import tasks


@pytest.fixture
def requests_seen(monkeypatch):
    seen = []
    analyse = tasks.analyse

    def spy(*arguments):
        seen.append({part.split()[0] for part in arguments[-1]})
        return analyse(*arguments)

    monkeypatch.setattr(tasks, "analyse", spy)
    return seen
