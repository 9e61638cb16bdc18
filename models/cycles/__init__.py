"""Turning points and the phases between them."""
