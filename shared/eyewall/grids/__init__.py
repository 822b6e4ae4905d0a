"""Rain and model files: recognising them, and sampling their fields at points."""
