"""The public functions that take `progress`, which chooses the terminal's observer or none."""
