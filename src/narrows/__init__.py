"""Exact routing and capacity planning under budgets.

The names in ``__all__`` are the public interface. Every submodule is private and may change.
"""

from narrows.errors import InputError
from narrows.network import Network, read
from narrows.results.plan import Plan
from narrows.results.routes import Front, Route
from narrows.routing.rules.battery import Battery
from narrows.routing.rules.windows import Windows

__all__ = ["Battery", "Front", "InputError", "Network", "Plan", "Route", "Windows", "read"]
__version__ = "0.1.0"
