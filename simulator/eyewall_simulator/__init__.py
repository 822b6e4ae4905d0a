"""A known storm, as each sensor would record it."""
