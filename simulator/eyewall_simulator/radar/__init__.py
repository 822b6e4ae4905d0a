"""The storm as a Doppler radar records it."""
