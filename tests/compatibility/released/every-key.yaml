# Every key that release 0.1.0 accepts in a study file.
name: keys
title: Every key
level: 0.9
seed: 2
templates: templates

datasets:
  klein:
    path: [data/klein.csv]
    time: year
    frequency: 1
    derive: {W: Wp + Wg, K: K1 + I}
    pool: [C, P, W, G, T]
    na: [gone]
    header: 1
    encoding: utf-8
    delimiter: ","
    decimal: "."
    thousands: "'"
    date_order: dmy
  card:
    path: data/card.csv
    text: [region]
  simulated:
    path: data/dyn*.csv
    time: period
  panel:
    path: data/card.csv
    time: exper
    panel: region
  book:
    path: data/book.xlsx
    sheet: food

models:
  economy:
    dataset: klein
    equations:
      consumption: C ~ P + L(P) + W
      investment: I ~ P + L(P) + L(K)
      wages: Wp ~ X + L(X) + A
    endogenous: [P, W, X, K]
    instruments: [G, T, Wg]
    identities: [P = X - T - Wp, W = Wp + Wg, X = C + I + G, K = L(K) + I]
    restrictions: ["consumption[P] = investment[P]"]
    blocks: {private: [consumption, investment]}
  wage:
    dataset: card
    equation: lwage ~ exper + [educ ~ nearc2 + nearc4]
    estimators: [liml]
    covariance: cluster(region)
    small_sample: true
    level: 0.99
    where: exper > 1
    weights: exper
    absorb: [region]
    hypotheses: [educ = 0]
    normalization: variance
    exogeneity: [educ]
    power: {leak: {direct: {nearc4: 0.02}}, ability: {correlation: {educ: 0.2}}}
  errors:
    dataset: simulated
    equations: {first: y1 ~ y2 + w1 + w2, second: y2 ~ y1 + w3 + w4}
    estimators: [fida-ml]
    autoregression: diagonal
    lagged_endogenous: [w4]
  demand:
    dataset: book
    equation: Q ~ D + [P ~ {shift}]
    grid: {shift: [F, F + A], covariance: {plain: classical, robust: robust}}
