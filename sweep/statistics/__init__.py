"""Compute summaries, rank tests, curves and typed findings from stored runs. No wording."""
