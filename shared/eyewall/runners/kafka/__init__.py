"""Stages on Apache Kafka: faust-streaming consumes, and aiokafka produces, administers and reads compacted topics."""
