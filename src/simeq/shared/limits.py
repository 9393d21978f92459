"""Sizes beyond which a study is refused at once. Each is far above real use."""

STUDY_BYTES = 2_000_000
STUDY_VALUES = 200_000  # after YAML's aliases are expanded
STUDY_DEPTH = 20
MODELS = 1_000
GRID_SPECIFICATIONS = 20_000
FORMULA_CHARACTERS = 50_000
NESTING = 40  # of parentheses, and of derived columns
EXPRESSION_DEPTH = 200  # a sum of n columns is n deep
EXPRESSION_PARTS = 5_000  # with derived columns written out
TERMS = 2_000
CATEGORIES_IN_TERM = 6
LEVELS = 2_000  # of a category that is written out as dummies
INSTRUMENT_LEVELS = 100_000  # of a category that is only an instrument
COLUMNS = 4_000  # of one factor, with categories written out
LAG = 10_000
PERIODS_AHEAD = 1_000  # of a forecast, beyond the last row
