"""The study file, the step graph, and the function behind each kind of step."""
