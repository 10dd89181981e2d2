"""Limits on input, each well above real use. docs/reference/model-file.md lists them."""

FILE_BYTES = 1_000_000
EXTENDS_DEPTH = 20
COMPARTMENTS = 500
PARAMETERS = 20_000
FLOWS = 20_000
DRAWS = 100_000
STRATEGIES = 100
REPEATING_WINDOWS = 100
NAME_LENGTH = 100
EXPRESSION_LENGTH = 20_000
NESTING = 40
EXPONENT = 100
MAGNITUDE = 10**300
# Operations and depth once derived values are written out, which can double them at each step.
EXPANDED_SIZE = 20_000
EXPANDED_DEPTH = 120
MODEL_SIZE = 1_000_000
OUTPUT_ROWS = 1_000_000
OUTPUT_CELLS = 50_000_000
RUNS = 100_000_000
STOPS = 20_000
