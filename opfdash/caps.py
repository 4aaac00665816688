"""The sizes past which input is refused. docs/formats.md lists them for users."""

BUSES = 10_000
BRANCHES = 30_000
UNITS = 10_000
PLANTS = 200
FILE_BYTES = 25 * 1024 * 1024
NESTING = 32
POPULATION = 1_000
ITERATIONS = 10_000
EVALUATIONS = 20_000_000
SEEDS = 1_000
SAMPLES = 200_000
FRONT_POINTS = 200
SITE_PAIRS = 20_000
SERIES_HOURS = 100_000  # over eleven years
SERIES_COLUMNS = 200
SERIES_VALUES = 5_000_000  # hours times columns, in one file
SERIES_FILES = 20
# Block updates in one factorisation. Real networks of 10,000 buses need a few hundred thousand.
ELIMINATION_STEPS = 5_000_000
NETWORK_LINES = 300_000  # in a PSS/E or UCTE file
PARSER_SECONDS = 20  # for the process in which powerio reads one
PARSER_MB = 2048
