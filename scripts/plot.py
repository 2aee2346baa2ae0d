#!/usr/bin/env python3
"""The same as `python -m meniscus plot`, with the packages that scripts/setup installed."""

import environment  # noqa: F401 (it finds the packages that follow)
from meniscus._commands import plot as main
from meniscus._plot import *  # noqa: F403

if __name__ == "__main__":
    main()
