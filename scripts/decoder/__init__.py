"""A second decoder for torz, written from format-spec.md alone.

It is slow and plain on purpose: it shows that the specification is enough, and gives the real
decoder something to be compared with. Each module names the section that it follows.
"""

from .container import decode_archive, list_members
from .parity import repair_archive
from .payload import decode_payload
from .wire import Refusal

__all__ = ["Refusal", "decode_archive", "decode_payload", "list_members", "repair_archive"]
