"""`python -m spray_planner` is the same as `spray-planner`."""

import sys

from spray_planner.commands.main import main

if __name__ == "__main__":
    sys.exit(main())
