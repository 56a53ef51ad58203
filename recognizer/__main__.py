"""`python -m recognizer` is `cwr`."""

import sys

from recognizer.cli.main import main

sys.exit(main())
