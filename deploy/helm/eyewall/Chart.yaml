apiVersion: v2
name: eyewall
description: Real-time tropical-cyclone fixes, on the bureau's own Kafka, PostgreSQL and storage
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.25.0-0"
