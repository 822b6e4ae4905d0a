"""A known storm as a microwave sounder would record it, and the training of the retrieval."""
