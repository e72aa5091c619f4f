import sys

from vdes.cli import main

sys.exit(main())
