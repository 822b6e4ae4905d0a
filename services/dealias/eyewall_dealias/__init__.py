"""Unfolding of Doppler velocities."""
