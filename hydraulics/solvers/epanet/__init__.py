"""EPANET in this process: the referee, and the solver of what the native one leaves."""
