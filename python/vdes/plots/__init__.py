"""Pictures and pages. Internal."""
