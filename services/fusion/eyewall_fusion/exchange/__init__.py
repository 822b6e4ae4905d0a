"""Fixes and analyses in the formats that other programs use."""
