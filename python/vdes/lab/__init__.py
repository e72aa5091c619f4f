"""Lab work: sweeps, studies, instrument control and reports."""
