# Supply and demand for food: two equations with one left-hand side.
# Data: J. Kmenta, Elements of Econometrics, as distributed with gretl. Kmenta generated Q and P from known coefficients.
#
#   Q  food consumption    P  its relative price    D  disposable income
#   F  last year's farm prices                      A  time
name: kmenta
title: Kmenta's supply and demand for food

datasets:
  kmenta:
    path: data/kmenta.csv   # relative to this file

models:
  market:
    equations:
      demand: Q ~ P + D       # identified by F and A, which shift supply
      supply: Q ~ P + F + A   # exactly identified by D
    endogenous: [P]
    estimators: [ols, 2sls, liml, 3sls, fiml]
