"""The findings of the statistics as sentences, and numbers as text."""
