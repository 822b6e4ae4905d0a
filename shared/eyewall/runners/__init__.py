"""The two ways to drive stages: in one process, or on Kafka."""
