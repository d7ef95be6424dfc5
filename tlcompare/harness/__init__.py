"""The check pipeline, and what is built on it: suites, baselines, findings and tuning."""
