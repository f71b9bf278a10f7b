"""flow-milp for pumps, valves, tanks, periods, families of cases, optional pipes and energy.

The neighbourhood search is the same, but its programs come from the steady states that the solver
gives for one design: one for each case, or for each step of a period.
"""
