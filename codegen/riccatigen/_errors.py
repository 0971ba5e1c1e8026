"""The exceptions that riccatigen raises on purpose."""


class RiccatigenError(Exception):
    """Base of every error that carries a message meant for the user."""


class ProblemError(RiccatigenError, ValueError):
    """The request was refused. The message names the file, the field and the mend."""


class BuildError(RiccatigenError, RuntimeError):
    """The generated C could not be compiled or loaded."""
