"""``python -m vpcli`` is ``vp``."""

from vpcli.cli.app import main

if __name__ == "__main__":
    main()
