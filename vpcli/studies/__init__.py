"""Studies: from a YAML config to jobs, a CSV, a figure and a report."""
