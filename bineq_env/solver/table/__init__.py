"""The table form: the exact method for markets without ramps, in which a period's commitment fixes its prices."""
