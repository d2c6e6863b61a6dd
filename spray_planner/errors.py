"""The errors that users see. Each message names the cause and the place."""


class SprayPlannerError(Exception):
    """Base of every error that is reported without a traceback."""

    exit_status = 1


class InputError(SprayPlannerError):
    """A file, setting or path is wrong."""

    exit_status = 2


class InfeasibleError(SprayPlannerError):
    """The input is sound, but no motion meets its demands."""

    exit_status = 3


class CancelledError(SprayPlannerError):
    """The caller abandoned the work, as when a newer path arrives."""
