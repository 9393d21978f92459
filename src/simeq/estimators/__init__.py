"""From a factor to coefficients and their covariance."""
