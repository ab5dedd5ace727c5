"""Exact routing and capacity planning under budgets.

The names in ``__all__`` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from narrows.errors import InputError

if TYPE_CHECKING:
    from narrows.geo.places import Place
    from narrows.network import Network, features, read
    from narrows.results.access import Access, Comparison
    from narrows.results.design import Design
    from narrows.results.improvement import Improvement
    from narrows.results.losses import Losses
    from narrows.results.plan import Plan
    from narrows.results.reach import Reach
    from narrows.results.routes import Front, Route, Routes
    from narrows.routing.rules.battery import Battery
    from narrows.routing.rules.resources import Resource
    from narrows.routing.rules.windows import Windows
else:
    #: The names that do not come from ``narrows.network``. ``Reach`` loads Polars, which a route does not need.
    _MODULES = {"Place": "narrows.geo.places", "Reach": "narrows.results.reach"}
    _MODULES |= dict.fromkeys(("Access", "Comparison"), "narrows.results.access")
    _MODULES |= {"Improvement": "narrows.results.improvement", "Losses": "narrows.results.losses"}

    def __getattr__(name: str) -> Any:
        """The public names load on first use, so that a short command pays only for the modules that it runs."""
        if name not in __all__:
            raise AttributeError(f"module 'narrows' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_MODULES.get(name, "narrows.network")), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Access",
    "Battery",
    "Comparison",
    "Design",
    "Front",
    "Improvement",
    "InputError",
    "Losses",
    "Network",
    "Place",
    "Plan",
    "Reach",
    "Resource",
    "Route",
    "Routes",
    "Windows",
    "features",
    "read",
]
__version__ = "0.1.0"
