"""Joule-Thomson, Claude and Collins liquefiers, with any number of expanders."""
