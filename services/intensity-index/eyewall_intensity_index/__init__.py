"""Intensity from an infrared image (Li, Fan, Yan and Hu)."""
