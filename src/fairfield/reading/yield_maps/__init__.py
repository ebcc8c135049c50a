"""A combine's records: the passes that they lie on, and those that are faulty."""
