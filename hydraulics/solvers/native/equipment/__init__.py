"""The native solver for pumps, valves, tanks, outflows and periods: Newton's method on heads."""
