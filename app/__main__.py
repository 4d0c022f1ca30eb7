"""`python -m ladderkit`"""

from ladderkit.cli.main import main

main()
