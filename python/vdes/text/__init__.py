"""Input as people type it and as their tools save it. Internal."""
