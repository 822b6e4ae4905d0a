"""The guard against a consumer that passes over a record."""

from eyewall import topics
from eyewall.context import Context
from eyewall.runners.kafka.delivery import Delivery
from eyewall.runners.kafka.replica import ContextReplica
from eyewall.runners.runtime import Runtime
from eyewall.settings import Settings
from tests.runners.scripted import STAGE, on_topic, send


class Offsets:
    """In the place of faust, which cannot be made to drop a record on demand."""

    generation = 1

    def __init__(self):
        self.finished = []

    def committed(self, partition):
        return len(self.finished), 0

    def begin(self, partition, offset, times):
        pass

    def finish(self, partition, offset):
        self.finished.append(offset)


def test_records_that_the_consumer_dropped_are_done_before_a_later_one_is_committed(broker):
    sent = [send(broker, "ok", number) for number in range(4)]
    first, *_, last = broker.read_all("files.radar")
    offsets = Offsets()
    delivery = Delivery(Runtime("test", Settings()), broker, offsets, STAGE, ContextReplica(broker, Context()), None)

    delivery.deliver(first)
    delivery.deliver(last)

    assert offsets.finished == [0, 1, 2, 3]
    assert [fix.observation_id for fix in on_topic(broker, topics.FIXES)] == sent
