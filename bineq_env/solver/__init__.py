"""Finds and proves the best commitment. The front door is `policy.solve`.

From the top: `methods` put the parts to work, `table` and `kernel` hold the table form and the compiled loops,
`evaluation` dispatches and prices a commitment, `formulations` are the Pyomo models, and `highs` solves them.
"""
