class Error(Exception):
    """The base of the errors that epifront raises."""


class InputError(Error, ValueError):
    """The case, a file or an argument is wrong."""


class ComputationError(Error, RuntimeError):
    """The input was accepted, but the work could not be finished."""


class EpifrontWarning(UserWarning):
    """What the command line prints as a warning."""
