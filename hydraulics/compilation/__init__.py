"""The two ways in which `hydraulics.compiled` compiles kernels and keeps them on disk."""
