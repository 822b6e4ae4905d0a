"""The formats in which sounder scans come."""
