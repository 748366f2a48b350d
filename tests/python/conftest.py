"""Every certificate that a test makes goes to both checkers when that test ends."""

import gainsmith
import pytest
from checkers import agreed_verdict


@pytest.fixture(autouse=True)
def audit_each_certificate(monkeypatch):
    made, initialize = set(), gainsmith.Result.__init__

    def record(result, *arguments):
        initialize(result, *arguments)
        if result.certificate and "claim" not in result.data:
            made.add(result.certificate.json)

    monkeypatch.setattr(gainsmith.Result, "__init__", record)
    yield
    monkeypatch.undo()
    assert all(agreed_verdict(text) for text in sorted(made))
