"""Methods for waypoints and charging stops."""
