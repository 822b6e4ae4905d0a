"""Warm core, pressure and balanced winds from a microwave sounder (Chou et al. 2005)."""
