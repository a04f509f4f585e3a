"""Importing this fills Numba's tables of types and routines, for forks to inherit.

Otherwise each process would take a quarter of a second over it, as it loads its first kernel.
"""

from numba.core.registry import cpu_target

cpu_target.target_context.refresh()
