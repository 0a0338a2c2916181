"""The one table of facts per well and analyte, from which reports and plans take whatever they say of a well."""
