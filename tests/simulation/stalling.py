"""A design whose process stalls after its first batch, if STALL is set."""

import os
import threading

from jaxmurphy.simulation.folder import Folder
from tests.simulation.own_designs import noisy

__all__ = ["noisy"]

if os.environ.get("STALL"):
    save_batch = Folder.save_batch

    def save_only_the_first(self, batch):
        if batch.replications[0]:
            threading.Event().wait()
        save_batch(self, batch)

    Folder.save_batch = save_only_the_first
