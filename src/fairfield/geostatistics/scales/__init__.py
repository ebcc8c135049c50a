"""What spacing, extent and support do to a variogram (Skøien and Blöschl 2006)."""
