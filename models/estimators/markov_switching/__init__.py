"""Recession regimes of the weekly indices, and the national weakness index."""
