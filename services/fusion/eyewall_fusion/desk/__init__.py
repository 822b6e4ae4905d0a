"""The forecaster's web page."""
