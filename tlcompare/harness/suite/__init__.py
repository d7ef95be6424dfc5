"""Suites: short TOML files that describe many matched cases."""
