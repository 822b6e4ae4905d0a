"""A worker's consumer connects after Kafka has answered the worker's other clients."""

import asyncio

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaConnectionError

from eyewall import topics
from eyewall.runners.kafka.broker import Broker
from eyewall.runners.kafka.consumer import GroupConsumer
from eyewall.runners.kafka.layout import ensure_topics
from eyewall.settings import KafkaSettings
from tests.runners.scripted import notice
from tests.servers import own_topics


def test_a_first_connection_that_fails_is_tried_again(kafka, monkeypatch):
    start, attempts = AIOKafkaConsumer.start, []

    async def fail_once(consumer):
        if consumer._group_id:
            attempts.append(consumer)
            if len(attempts) == 1:
                raise KafkaConnectionError("Unable to bootstrap")
        await start(consumer)

    async def first_record(broker):
        records = asyncio.Queue()
        group = GroupConsumer(broker, "starter", [topics.FILES_RADAR.name], records.put, lambda: asyncio.sleep(0))
        try:
            await group.app.start()
            return await asyncio.wait_for(records.get(), 90)
        finally:
            await group.app.stop()

    with Broker(KafkaSettings(**own_topics(kafka.brokers))) as broker:
        ensure_topics(broker)
        broker.publish(topics.FILES_RADAR, sent := notice("ok"))
        monkeypatch.setattr(AIOKafkaConsumer, "start", fail_once)
        assert asyncio.run(first_record(broker)).value == sent.SerializeToString()
    assert len(attempts) == 2
