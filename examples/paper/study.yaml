# Data: J. Kmenta, Elements of Econometrics, as distributed with gretl. raw/ holds its columns in two files.
datasets:
  food:
    path: data/food.csv   # the rule `merge` makes it

models:
  demand:
    equation: Q ~ D + [P ~ F + A]
    estimators: [ols, 2sls, liml]
