"""Failures in code that the user brought, which are told with that code's traceback."""

import traceback


class OwnCodeError(ValueError):
    """The user's function or plugin failed. The message is complete."""

    @classmethod
    def raised(cls, culprit: str, error: BaseException) -> "OwnCodeError":
        """The error for an exception in the user's code, with the traceback from that code on."""
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("vpcli."):
            frames = frames.tb_next
        lines = "".join(traceback.format_exception(type(error), error, frames))
        return cls(f"{culprit} raised an error:\n{lines.rstrip()}")
