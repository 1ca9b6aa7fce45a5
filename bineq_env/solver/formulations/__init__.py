"""The Pyomo models of a market. docs/mathematics.md has their equations."""
