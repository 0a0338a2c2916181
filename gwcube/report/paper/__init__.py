"""The report as a PDF, for printing and signing."""
