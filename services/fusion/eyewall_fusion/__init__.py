"""Stores every outcome, fuses the fixes into one analysis per storm, and serves both."""
