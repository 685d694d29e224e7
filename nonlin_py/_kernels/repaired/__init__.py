"""NONLIN's three searches with their slips repaired, for `fit`."""
