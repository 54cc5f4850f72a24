import sys

from esc_onboard.cli import main

sys.exit(main())
