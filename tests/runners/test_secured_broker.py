"""TLS and SASL, and an outage, on a broker of this module's own."""

import subprocess
from types import SimpleNamespace

import pytest

from eyewall import topics
from eyewall.errors import PassingFault, Rejected
from eyewall.runners.kafka.broker import Broker
from eyewall.runners.kafka.layout import ensure_topics, require_topics
from eyewall.settings import KafkaSettings
from stack.kafka import Kafka
from stack.process import LOOPBACK, free_port, wait_for
from stack.services import Services
from tests.runners.scripted import log_lines, on_topic, send, start_worker, times_begun, wait_until_done
from tests.servers import installed, own_topics

PASSWORD = "a-test-password"


def self_signed(folder, name):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = f"req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -addext subjectAltName=IP:{LOOPBACK}"
    subprocess.run(["openssl", *request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    (certificate, key), client = self_signed(folder, "broker"), self_signed(folder, "client")
    (folder / "keystore.pem").write_text(key.read_text() + certificate.read_text())
    ports = {"SSL": free_port(), "SASL_SSL": free_port()}
    security = "org.apache.kafka.common.security"
    plain_login = f'{security}.plain.PlainLoginModule required user_desk="{PASSWORD}";'
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "keystore.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": client[0],
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": plain_login,
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{security}.scram.ScramLoginModule required;",
    }
    scram = ["--add-scram", f"SCRAM-SHA-512=[name=desk,password={PASSWORD}]"]
    with installed():
        kafka = Kafka(folder, listeners=ports, properties=properties, format_options=scram)
    plain = own_topics(kafka.brokers)

    def over(protocol, **more):
        address = {"kafka_brokers": f"{LOOPBACK}:{ports[protocol]}", "kafka_security_protocol": protocol}
        return plain | address | {"kafka_ca_file": certificate} | {f"kafka_{name}": v for name, v in more.items()}

    with kafka:
        with Broker(KafkaSettings(**plain)) as broker:
            ensure_topics(broker)
        yield SimpleNamespace(
            kafka=kafka,
            client=client,
            sasl=over("SASL_SSL", username="desk", password=PASSWORD),
            mutual=over("SSL", cert_file=client[0], key_file=client[1]),
        )


def connect(settings):
    with Broker(KafkaSettings(**settings)) as broker:
        require_topics(broker)
        return broker.partitions("fixes")


def test_a_password_or_a_client_certificate_opens_the_broker(secured):
    assert len(connect(secured.sasl)) == len(connect(secured.mutual)) == 2


def test_a_wrong_password_or_an_untrusted_broker_is_named_as_the_cause(secured):
    with pytest.raises(PassingFault, match=r"(?i)authentication failed") as failure:
        connect(secured.sasl | {"kafka_password": "not-the-password"})
    assert "not-the-password" not in str(failure.value)
    with pytest.raises(PassingFault, match="certificate verify failed"):
        connect(secured.sasl | {"kafka_ca_file": secured.client[0]})
    with pytest.raises(PassingFault):
        connect(secured.mutual | {"kafka_cert_file": None, "kafka_key_file": None})


def test_a_file_that_is_no_certificate_is_refused_by_name(secured):
    with pytest.raises(Rejected, match=r"client\.key: not a PEM certificate"):
        connect(secured.sasl | {"kafka_ca_file": secured.client[1]})


def test_a_worker_on_scram_and_tls_rides_out_an_outage_and_can_be_stopped_in_one(secured, tmp_path):
    settings = secured.sasl | {"kafka_sasl_mechanism": "SCRAM-SHA-512"}
    with Services(tmp_path, **settings) as services, Broker(KafkaSettings(**settings)) as broker:
        worker = start_worker(services)
        in_hand = send(broker, f"wait:{tmp_path / 'go'}")
        wait_for(lambda: times_begun(worker, in_hand), "the work to begin")

        secured.kafka.process.kill()
        (tmp_path / "go").touch()
        wait_for(lambda: worker.metric("eyewall_retries_total") > 0, "the delivery to fail")
        wait_for(lambda: worker.metric("eyewall_broker_up") == 0, "the outage to show")
        assert worker.status("/healthz") == 200
        secured.kafka.start()

        with Broker(KafkaSettings(**settings)) as afresh:
            after = send(afresh, "ok")
            wait_until_done(afresh)
            assert {fix.observation_id for fix in on_topic(afresh, topics.FIXES)} == {in_hand, after}
            assert not on_topic(afresh, topics.DEAD_LETTERS)

        secured.kafka.process.kill()
        assert worker.stop() == 0
        assert all(PASSWORD not in str(line) for line in log_lines(worker))
