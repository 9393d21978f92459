"""Estimators of one equation at a time."""
