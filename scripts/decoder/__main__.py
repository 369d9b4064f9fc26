"""The command: python3 scripts/decoder [--members] ARCHIVE"""

import os
import sys

# Run as a directory, Python puts the package's inside on the path, and not the package.
if not __package__:
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))

from decoder.cli import main

sys.exit(main())
