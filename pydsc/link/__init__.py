"""The Wyner-Ziv codec over a live link. Both ends only take and give bytes, and do no I/O."""

from ._receiver import Receiver
from ._sender import Sender

__all__ = ["Receiver", "Sender"]
