"""`python -m bineq_env` is the command `bineq`."""

from bineq_env.cli import main

main()
