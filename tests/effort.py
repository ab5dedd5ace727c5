"""How many random cases to try. ``NARROWS_TEST_EFFORT=10`` tries ten times as many, as after a change to the engine."""

import os

EFFORT = int(os.environ.get("NARROWS_TEST_EFFORT", "1"))
