"""The kinds of study that a config can name. Each is a subclass of `study.Study`."""
