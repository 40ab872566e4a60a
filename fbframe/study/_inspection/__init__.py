"""The inspection analysis: from a study file to a result that prints and reports."""
