"""The ``vp`` command. Commands import their work when called, to keep ``--help`` quick."""
