"""All that a study shows of a list of work."""
