"""From rows to a triangular factor, and the further passes that need residuals by row.

With R′R = A′A, column j of R has the same inner products as column j of A. So a column of R *is* its term, in a
frame of few dimensions, and regressions, projections and residuals are computed on these short vectors.
"""
