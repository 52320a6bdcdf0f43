"""`import`: networks from a researcher's own files, field by field."""

from .assembly import Import
from .writing import write_import

__all__ = ["Import", "write_import"]
