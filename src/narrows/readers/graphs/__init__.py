"""Graph formats: GraphML, GML, TNTP, DIMACS and OR-Library RCSP."""
