"""Time: which steps to make, fixed or automatic, and when a run has blown up."""
