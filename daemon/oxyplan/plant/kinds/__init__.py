"""The kinds of unit, one to a module. `translation.py` lists them.

Each module says how the configuration becomes a part of a case, and how that part becomes units.
"""
