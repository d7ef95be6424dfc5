"""Why a run is wrong, and what to change. Each code has an entry in docs/findings.md."""
