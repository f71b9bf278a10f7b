"""Read a study file, and expand it into configurations, seeds and targets."""
