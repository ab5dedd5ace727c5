"""Methods for Pareto fronts."""
