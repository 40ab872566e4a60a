"""Drafting a study from a user's own sheet.

This package settles how the sheet is to be read. The analysis chooses the models.
"""
