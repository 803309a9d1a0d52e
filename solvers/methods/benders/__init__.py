"""Benders decomposition in time.

A "piece" is a stretch of time, and its subproblem operates it. A "point" gives a value to each
column of the master problem: capacities, levels where a store was cut, and budgets. A piece's
"links" are the entries of a point that it depends on. The incumbent is the cheapest point so far
that every piece can operate; with those operations it makes a plan.
"""
