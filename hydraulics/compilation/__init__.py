"""How `hydraulics.compiled` compiles kernels, and the two caches that keep them on disk."""
