"""The error that reports an exception in a user's function or plugin, with its traceback."""

import traceback


class OwnCodeError(ValueError):
    """A user's function or plugin has failed. The message can be shown as it is."""

    @classmethod
    def raised(cls, culprit: str, error: BaseException) -> "OwnCodeError":
        """Wrap an exception from the user's code named ``culprit``, without vpcli's own frames."""
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("vpcli."):
            frames = frames.tb_next
        lines = "".join(traceback.format_exception(type(error), error, frames))
        return cls(f"{culprit} raised an error:\n{lines.rstrip()}")
