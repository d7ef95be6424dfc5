"""Right answers, by routes that share nothing with the simulator. `choose.py` picks the method."""
