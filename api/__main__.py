import sys

from commonwatt.cli import main

sys.exit(main())
