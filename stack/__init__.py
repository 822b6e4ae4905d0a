"""Apache Kafka, PostgreSQL and the services as plain processes on loopback: for `make up`, tests and benchmarks."""
