"""Generated from proto/eyewall/v1 by `make proto`."""
