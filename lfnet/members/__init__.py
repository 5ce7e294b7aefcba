"""The forecasters that can be blended: one a file, all behind the contract of `Member`."""

from lfnet.data.as_of import AsOf
from lfnet.members.base import Examples, Member

__all__ = ["AsOf", "Examples", "Member"]
