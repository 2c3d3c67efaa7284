"""What pydsc raises and warns."""


class PydscError(Exception):
    """Base of every error raised for bad data or options."""


class OptionError(PydscError, ValueError):
    """An argument or option cannot be used."""


class FileError(PydscError):
    """A recording or a ``.dsc`` file cannot be read or written."""


class DamageError(FileError):
    """Encoded bytes are cut short or are not what the encoder wrote."""


class TargetError(PydscError):
    """A codec cannot reach the quality or ratio asked for."""


class LinkError(PydscError):
    """The two ends of a live link cannot go on."""


class PydscWarning(UserWarning):
    """The work was done, with a reservation that the caller should know of."""
