import pytest
from pydantic import ValidationError

from eyewall_fusion.settings import FusionSettings


@pytest.mark.parametrize("empty", ["", " ,\n"])
def test_where_tokens_are_required_an_empty_secret_is_refused(monkeypatch, empty):
    monkeypatch.setenv("EYEWALL_REQUIRE_TOKENS", "true")
    monkeypatch.setenv("EYEWALL_READ_TOKENS", empty)
    with pytest.raises(ValidationError, match="EYEWALL_REQUIRE_TOKENS is set"):
        FusionSettings()
    monkeypatch.setenv("EYEWALL_WRITE_TOKENS", "w")
    assert FusionSettings().require_tokens


def test_a_certificate_without_its_key_is_refused(monkeypatch):
    monkeypatch.setenv("EYEWALL_GRPC_TLS_CERT_FILE", __file__)
    with pytest.raises(ValidationError, match="set both"):
        FusionSettings()
