"""What users call: the estimators, `subset_path` and `solve`."""
