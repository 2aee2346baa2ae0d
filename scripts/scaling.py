#!/usr/bin/env python3
"""The same as `python -m meniscus scaling`, with the packages that scripts/setup installed."""

import environment  # noqa: F401 (it finds the packages that follow)
from meniscus._scaling import *  # noqa: F403
from meniscus._scaling import scaling as main

if __name__ == "__main__":
    main()
