"""Statistics, the results folder, figures and the report."""
