"""A storm as a scatterometer would record it."""
