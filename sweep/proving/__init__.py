"""A proof's planner, its result folder and its conclusion."""
