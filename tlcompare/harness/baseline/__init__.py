"""Stored runs to compare later ones with."""
