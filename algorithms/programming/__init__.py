"""Linear, integer and nonlinear programs that the methods build, and their solvers."""
