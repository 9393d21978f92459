"""The tables of estimators, tests, confidence sets and covariances. Other layers ask a row, and name none."""
