"""A user's own method: finding all that it consists of, sending it, and running it in isolation."""
