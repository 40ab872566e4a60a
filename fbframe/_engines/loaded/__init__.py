"""Failure under load: a hazard at every crack size, besides the critical size."""
