"""The measures. Each module has some formulas, with their gradients and declarations."""

from importlib import import_module
from pkgutil import iter_modules

for _module in iter_modules(__path__):  # importing a module declares its measures
    import_module(f"{__name__}.{_module.name}")
