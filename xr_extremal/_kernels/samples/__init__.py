"""What is taken from a record: blocks, exceedances, clusters and years."""
