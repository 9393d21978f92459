# Klein's Model I of the United States economy, 1921–1941.
# Data: L. R. Klein, Economic Fluctuations in the United States, 1921–1941 (1950), as distributed with gretl.
#
#   C  consumption       I   net investment      X   private product     P  profits
#   Wp private wages     Wg  government wages    G   other spending      T  business taxes
#   K1 capital at the start of the year          A   years from 1931
name: klein
title: Klein's Model I

datasets:
  klein:
    path: data/klein.csv   # relative to this file
    time: year             # L(x) is x one year earlier
    derive:
      W: Wp + Wg
      K: K1 + I            # capital at the end of the year, so L(K) is K1

models:
  # One equation. In the brackets: the endogenous regressors ~ their instruments.
  consumption:
    dataset: klein
    equation: C ~ L(P) + [P + W ~ G + T + Wg + A + K1 + L(X)]
    estimators: [ols, 2sls, liml, fuller(1)]

  # The whole system. Every predetermined term is an instrument in every equation.
  economy:
    equations:
      consumption: C ~ P + L(P) + W
      investment: I ~ P + L(P) + L(K)
      wages: Wp ~ X + L(X) + A
    endogenous: [P, W, X, K]   # beside the left-hand sides
    instruments: [G, T, Wg]
    identities:                # they complete the system, for FIML and the multipliers
      - P = X - T - Wp
      - W = Wp + Wg
      - X = C + I + G
      - K = L(K) + I
    estimators: [2sls, liml, 3sls, fiml]
    hypotheses:                # tested, not imposed
      - consumption[P] = investment[P]
    combinations:              # with standard errors by the delta method
      out_of_profits: consumption[P] + consumption[L(P)]
    forecasts:
      history: {from: 1932, to: 1941}   # the system's own path, from the data of 1931
      stimulus: {from: 1932, to: 1941, set: {G: G + 1}, baseline: history}
