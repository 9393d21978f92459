"""Estimators of several equations together, and the algebra that they share."""
