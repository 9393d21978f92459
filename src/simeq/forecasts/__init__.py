"""Solves an estimated system, period by period, for forecasts and scenarios."""
