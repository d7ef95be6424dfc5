"""The circuit model: frozen dataclasses that every other part works from."""
