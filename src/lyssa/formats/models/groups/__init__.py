"""Read and write the model files that have [groups]."""
