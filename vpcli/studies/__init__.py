"""From a YAML config to jobs, a CSV and a figure; and the check against the paper."""
