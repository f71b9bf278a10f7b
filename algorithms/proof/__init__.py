"""Lower bounds on the cost of a feasible design, by spatial branch and bound over the flows.

A bound's truth rests on `model`, `cycles`, `loss_tables`, `propagation`, `cut_sets`, `lagrangian`,
`reduction` and `leaves`, and on `frontier` losing no node. The linear programs, the search for cut
sets and the choices of `branching` only decide how good it is.
"""

# Raise it if a stored bound could be wrong: a folder's bound and open nodes are then found again.
VERSION = 1
