"""Import large libraries in less time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


@contextmanager
def quick_imports() -> Iterator[None]:
    """Large libraries make many objects that live for ever. Searching them for garbage is waste."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def deferred(*names: str) -> Iterator[None]:
    """Code that imports these modules within the block gets a proxy, which imports on first use.

    The standard LazyLoader won't do: in Python 3.11, an import statement counts as a use.
    """
    proxies = {name: _Proxy(name) for name in names if name not in sys.modules}
    sys.modules.update(proxies)
    try:
        yield
    finally:
        for proxy in proxies.values():
            proxy._withdraw()


class _Proxy(ModuleType):
    def __getattr__(self, attribute: str) -> object:
        if attribute.startswith("__") and attribute != "__path__":  # asked of every module
            raise AttributeError(attribute)
        self._withdraw()
        return getattr(import_module(self.__name__), attribute)

    def _withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
