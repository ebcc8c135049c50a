"""What the columns of a trial are, by how they nest and cross. Both `init` and the run ask this."""
