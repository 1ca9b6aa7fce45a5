"""The HiGHS layer: Pyomo models compiled to matrices, and the one module that calls the solver."""
