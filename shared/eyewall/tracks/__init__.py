"""Advisories and best tracks: their file formats, and the first guesses that come from them."""
