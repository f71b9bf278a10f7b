"""The native solver: Newton's method, compiled, with a design in each vector lane.

Networks of pipes alone are solved here, for their loop flows. Those with pumps, valves, tanks or
periods are solved in `equipment`, for their heads.
"""
