"""Expander screening: what kind of machine suits a duty, before any is designed."""
