"""Is forecast B really better than A? Tests under every consistent loss at once.

`__init__.pyi` lists the public names. Each is imported when first used, so that the command line
can show its help without loading JAX.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
