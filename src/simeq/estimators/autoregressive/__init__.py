"""Estimators of systems whose errors are autoregressive."""
