"""Tuning: racing configurations from ranges and lists, and confirming the winner."""
