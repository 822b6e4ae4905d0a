"""One reader for each format. Each has `matches(probe)`, `describe(probe)` and `read(source)`."""
