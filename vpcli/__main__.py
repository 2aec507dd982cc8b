"""Run the ``vp`` command as ``python -m vpcli``."""

from vpcli.cli.app import main

if __name__ == "__main__":
    main()
