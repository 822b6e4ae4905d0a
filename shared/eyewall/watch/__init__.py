"""Turns the files that arrive in a folder, or on S3, into messages."""
