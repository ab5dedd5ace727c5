"""From a request to a proved route: compiling, posing, the planner, the proof and the reason."""
