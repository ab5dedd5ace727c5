"""Line layers: GeoJSON, GeoPackage and Shapefile."""
