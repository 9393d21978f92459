# A dynamic system with autoregressive errors. The data are SIMULATED, so the estimates can be held against the truth:
#
#   y1 = 1 + 0.4 y2 + 0.4 L(y1) + w1 + 0.6 w2 + u1        u1 = 0.6 L(u1) - 0.2 L(u2) + e1
#   y2 = 2 - 0.5 y1 + 0.3 L(y2) + w3 - 0.7 w4 + u2        u2 = 0.2 L(u1) + 0.4 L(u2) + e2
#
# e1 and e2 are normal, with variance 1 and correlation 0.5. Each w is an independent AR(1) with coefficient 0.5.
# The 240 periods come from simulations/system_designs.py in simeq's repository.
name: dynamic
title: A simulated dynamic system with autoregressive errors

datasets:
  simulated:
    path: data/dynamic.csv   # relative to this file
    time: period

models:
  system:
    equations:
      first: y1 ~ y2 + L(y1) + w1 + w2
      second: y2 ~ y1 + L(y2) + w3 + w4
    # 3sls takes L(y1) and L(y2) as instruments, so these errors make it inconsistent. The others estimate R:
    # the term rho[second] of equation `first` is the weight of L(u2) in u1.
    estimators: [3sls, fida-2step, cifida, fida-ml]

  # Each error follows its own past alone. These data were not made so: compare the two log likelihoods.
  diagonal:
    equations:
      first: y1 ~ y2 + L(y1) + w1 + w2
      second: y2 ~ y1 + L(y2) + w3 + w4
    autoregression: diagonal
    estimators: [fida-ml]
