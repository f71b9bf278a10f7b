"""A network through time, as EPANET operates it: patterns, tank levels, controls and rules.

These functions take one design, in one lane. They run as Python, or as parts of a kernel.
"""
