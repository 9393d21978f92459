"""The questions that tests answer, in the order in which a report asks them."""

from enum import Enum


class Question(Enum):
    STRENGTH = "Are the instruments strong? The critical value decides; a p-value only tests that they are irrelevant"
    IDENTIFICATION = "Is the equation identified? Null: it is not"
    NO_EFFECT = "Do the endogenous regressors matter, however weak the instruments? Null: their coefficients are zero"
    BOOTSTRAP = "What does the bootstrap of t say? Null: the coefficient is zero, or the hypothesis holds"
    OVERIDENTIFICATION = "Do the instruments agree? Null: the overidentifying restrictions hold"
    EXOGENEITY = "Are instruments needed? Null: the tested regressors are predetermined, given the restrictions"
    JOINT = "Both at once. Null: the restrictions hold and the tested regressors are predetermined"
    SYSTEM = "Does the system fit? Null: all its overidentifying restrictions hold"
    CORRELATION = "Are the equations' errors correlated? Null: they are not"
    AUTOREGRESSION = "Are the errors autoregressive? Null: R = 0"
    HYPOTHESES = "The study's hypotheses. Null: each holds"
    OTHER = "Other tests"
