import pytest
from pydantic import ValidationError

from eyewall.settings import KafkaSettings


@pytest.mark.parametrize("spelling", ["a:9092,[::1]:9093", " a:9092, [::1]:9093,\r\n", "a:9092;[::1]:9093"])
def test_brokers_are_read_however_they_are_separated(monkeypatch, spelling):
    monkeypatch.setenv("EYEWALL_KAFKA_BROKERS", spelling)
    assert KafkaSettings().kafka_brokers == "a:9092,[::1]:9093"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kafka_brokers": "kafka://a:9092"}, "is not host:port"),
        ({"kafka_brokers": "a:99999"}, "is not host:port"),
        ({"kafka_security_protocol": "sasl_ssl", "kafka_username": "desk"}, "needs EYEWALL_KAFKA_USERNAME and"),
        ({"kafka_username": "desk", "kafka_password": "secret"}, "uses no user name or password"),
        ({"kafka_ca_file": __file__}, "uses no certificate"),
        ({"kafka_security_protocol": "SSL", "kafka_key_file": __file__}, "needs EYEWALL_KAFKA_CERT_FILE"),
    ],
)
def test_settings_that_cannot_mean_what_their_author_thinks_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        KafkaSettings(**settings)
