from typing import Annotated

import typer

from eyewall_cli import options


def command(
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing, and exit with 1 if a topic is missing or differs.")
    ] = False,
    wait: Annotated[
        float, typer.Option("--wait", metavar="SECONDS", min=0, help="How long to wait for a broker that is starting.")
    ] = 0,
) -> None:
    """Create the Kafka topics, and correct their partitions, size limit, retention and compaction."""
    from eyewall.runners.kafka.broker import Broker
    from eyewall.runners.kafka.layout import ensure_topics, inspect_topics, wait_for_broker
    from eyewall.settings import KafkaSettings
    from eyewall_cli.tables import table

    with Broker(KafkaSettings()) as broker:
        wait_for_broker(broker, wait)
        before = inspect_topics(broker)
        after = before if check else ensure_topics(broker)

    rows = []
    for was, topic in zip(before, after, strict=True):
        configs = topic.layout.configs
        if not configs:
            rows.append([topic.name, *"-----", "missing"])
            continue
        retention_ms = int(configs["retention.ms"])
        changed = (
            "created" if not was.layout.configs else was.differences and f"corrected: {'; '.join(was.differences)}"
        )
        rows.append(
            [
                topic.name,
                str(topic.layout.partitions),
                str(topic.replication),
                f"{int(configs['max.message.bytes']) / 2**20:.3g} MiB",
                "for ever" if retention_ms < 0 else f"{retention_ms / 3_600_000:g} h",
                configs["cleanup.policy"],
                "; ".join(topic.differences) or changed or "ok",
            ]
        )
    print(table("Topics", ["Name", "Partitions", "Copies", "Limit", "Kept", "Clean-up", "State"], rows), end="")
    raise typer.Exit(options.EXIT_FAILED if any(topic.differences for topic in after) else 0)
