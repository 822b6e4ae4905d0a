"""The guards against a consumer that passes over a record, repeats one, or hands one over in a rebalance."""

from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from eyewall import topics
from eyewall.context import Context
from eyewall.runners.kafka.delivery import Delivery
from eyewall.runners.kafka.replica import ContextReplica
from eyewall.runners.runtime import Runtime
from eyewall.settings import Settings
from stack.process import wait_for
from tests.runners.scripted import STAGE, on_topic, send


class Offsets:
    """In the place of faust, which cannot be made to drop a record on demand."""

    generation = 1
    rebalancing = False
    asked = False

    def __init__(self):
        self.finished = []

    def committed(self, partition):
        self.asked = True
        return len(self.finished), 0

    def begin(self, partition, offset, times):
        pass

    def finish(self, partition, offset):
        self.finished.append(offset)


@pytest.fixture
def offsets():
    return Offsets()


@pytest.fixture
def delivery(broker, offsets):
    return Delivery(Runtime("test", Settings()), broker, offsets, STAGE, ContextReplica(broker, Context()), None)


def test_records_that_the_consumer_dropped_are_done_before_a_later_one_is_committed(broker, offsets, delivery):
    sent = [send(broker, "ok", number) for number in range(4)]
    first, *_, last = broker.read_all("files.radar")

    delivery.deliver(first)
    delivery.deliver(last)

    assert offsets.finished == [0, 1, 2, 3]
    assert [fix.observation_id for fix in on_topic(broker, topics.FIXES)] == sent


def test_a_record_that_is_committed_already_is_not_done_again(broker, offsets, delivery):
    sent = [send(broker, "ok", number) for number in range(3)]
    first, second, third = broker.read_all("files.radar")

    for record in first, second, first, second, third:
        delivery.deliver(record)

    assert offsets.finished == [0, 1, 2]
    assert [fix.observation_id for fix in on_topic(broker, topics.FIXES)] == sent


def test_a_record_is_done_if_its_partition_has_been_cut_back_behind_the_committed_offset(broker, offsets, delivery):
    sent = send(broker, "ok")
    offsets.finished = [0, 1, 2]

    delivery.deliver(*broker.read_all("files.radar"))

    assert [fix.observation_id for fix in on_topic(broker, topics.FIXES)] == [sent]


@pytest.mark.parametrize(("generation", "finished"), [(1, [0]), (2, [])], ids=["group unchanged", "group changed"])
def test_no_record_is_begun_during_a_rebalance(broker, offsets, delivery, generation, finished):
    send(broker, "ok")
    offsets.rebalancing = True
    with ThreadPoolExecutor(1) as pool:
        delivering = pool.submit(delivery.deliver, *broker.read_all("files.radar"))
        wait_for(lambda: offsets.asked, "the delivery to start")
        wait([delivering], timeout=1)
        meanwhile = on_topic(broker, topics.FIXES)
        offsets.generation, offsets.rebalancing = generation, False
        delivering.result()

    assert meanwhile == []
    assert offsets.finished == finished
