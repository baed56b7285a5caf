"""The link to a physical robot. docs/reference/robot-link.md describes what goes over it."""
