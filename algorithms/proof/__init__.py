"""Lower bounds on the cost of a feasible design, by spatial branch and bound over the flows.

A bound's truth rests on `model`, `loss_tables`, `propagation`, `lagrangian` and `leaves` alone. The
linear programs of `relaxation` and the choices of `branching` only decide how good it is.
"""

# Raise it if a stored bound could be wrong: a folder's bound and open nodes are then found again.
VERSION = 1
