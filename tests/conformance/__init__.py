"""Checks against other projects' own tests. ``make conformance`` runs them; pytest does not."""
