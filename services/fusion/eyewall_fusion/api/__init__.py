"""The gRPC FixService, and its client."""
