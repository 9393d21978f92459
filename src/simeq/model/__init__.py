"""A study's terms bound to the factor, with their ranks and restrictions: what estimators and tests work on."""
