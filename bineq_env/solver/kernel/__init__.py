"""The compiled inner loops of the search and the table form, for markets without ramps.

They propose commitments and give bounds. No reported dispatch, price or payment comes from them.
"""
