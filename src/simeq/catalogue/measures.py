"""The names of fit.csv. Code that gives a new one adds a row here, so that a paper's table can ask for it."""

MEASURES = {
    "n_obs": "Observations",
    "n_clusters": "Clusters",
    "hac_lags": "HAC lags",
    "n_periods": "Periods",
    "n_neighbourhoods": "Neighbourhoods",
    "r2": "R²",
    "sigma2": "σ²",
    "kappa": "κ",
    "alpha": "α",
    "loglik": "Log-likelihood",
    "iterations": "Iterations",
}
OF_THE_SAMPLE = ("n_obs", "n_clusters", "hac_lags", "n_periods", "n_neighbourhoods")  # the same in every equation
COUNTS = (*OF_THE_SAMPLE, "iterations")
