"""Deck text to circuit, and the deck as ngspice gets it."""
