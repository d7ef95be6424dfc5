"""Results as HTML, JSON, JUnit, terminal text and notebook pictures."""
