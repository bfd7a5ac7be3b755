"""A study's folder. `docs/simulation.md` describes the format, which later releases must open."""

import io
import json
import platform
import zipfile
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxmurphy import __version__
from jaxmurphy._utils.filesystem import make_folder, remove, require_writable, write_atomically
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.messages.study_messages import batch_file_damaged
from jaxmurphy.simulation.batches import Batch, probe
from jaxmurphy.simulation.plan import Plan

FORMAT = 1
TABLES = ["rejection_rates.csv", "pvalues.csv", "size_power.csv"]


class Folder:
    """The batches of one study. Many processes may use one folder at once."""

    def __init__(self, path: Path, plan: Plan) -> None:
        """Open or start the folder. One that holds other results is refused, and left untouched."""
        self.path, self.plan = path, plan
        own_design = plan.design.functional is None
        self._stamp: dict[str, Any] = {"format": FORMAT, "identity": plan.identity}
        self._stamp["design_probe"] = probe(plan) if own_design else []
        self._batches: dict[Path, Batch] = {}
        self._versions: list[dict[str, str]] = []
        self._damaged: set[Path] = set()

        header = path / "study.json"
        if header.exists():
            self._check_header(header)
        self.unlisted()
        if not header.exists() and not self._batches:
            for name in TABLES:
                if (path / name).exists():
                    raise InputError(
                        f"{path} holds a {name} of unknown origin. Use another folder."
                    )
        make_folder(path / "batches")
        write_atomically(header, self._header(), replace=False)
        self._check_header(header)  # another process may have come first

    def missing(self) -> np.ndarray:
        """The replications that no sound batch file holds. If all are there, this finds them.

        NFS may answer from a listing, or from a failed look-up, that is a minute old. Changing
        the folder makes it check both, and a file that is opened by name needs no listing.
        """
        require_writable(self.path / "batches/.trial")
        size, total = self.plan.batch_size, self.plan.config.replications
        for start in size * np.unique(self.unlisted() // size):
            file = self._file(start, min(start + size, total) - 1)
            self._read(file)
            if file not in self._batches:  # one gap settles it, and there may be thousands
                break
        return self._unread()

    def unlisted(self) -> np.ndarray:
        """The missing replications by the folder's listing alone, which may be out of date."""
        for file in sorted(self.path.glob("batches/*.npz")):
            if file not in self._batches:
                self._read(file)
        return self._unread()

    def add(self, batch: Batch) -> None:
        libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy")}
        versions = {"jaxmurphy": __version__, **libraries, "python": platform.python_version()}
        stamp = self._stamp | {
            "versions": versions | {"device": jax.local_devices()[0].device_kind}
        }
        content = io.BytesIO()
        np.savez_compressed(content, stamp=json.dumps(stamp), **batch._asdict())
        write_atomically(self._file(*batch.replications[[0, -1]]), content.getvalue())

    def whole(self) -> Batch:
        """Every replication in order. Call it once none is missing."""
        fields = [np.concatenate(field) for field in zip(*self._batches.values(), strict=True)]
        rows = np.unique(fields[0], return_index=True)[1][: self.plan.config.replications]
        write_atomically(self.path / "study.json", self._header())
        return Batch(*(field[rows] for field in fields))

    def withdraw_tables(self) -> None:
        """Remove tables that are out of date. The batches can rebuild them."""
        for name in TABLES:
            remove(self.path / name)

    def _unread(self) -> np.ndarray:
        done = [batch.replications for batch in self._batches.values()]
        return np.setdiff1d(np.arange(self.plan.config.replications), np.concatenate([[], *done]))

    def _file(self, first: int, last: int) -> Path:
        return self.path / f"batches/{first + 1:07}-{last + 1:07}.npz"

    def _header(self) -> bytes:
        settings = self.plan.config.model_dump() | self.plan.identity
        header = self._stamp | {"settings": settings, "versions": self._versions}
        return json.dumps(header, indent=2).encode()

    def _read(self, file: Path) -> None:
        try:
            with np.load(io.BytesIO(file.read_bytes())) as stored:
                stamp = json.loads(stored["stamp"].item())
                fields = dict(stored)
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            if file not in self._damaged:
                self._damaged.add(file)
                warn(batch_file_damaged(str(file)))
            return
        self._check(stamp, file)
        self._batches[file] = Batch(*(fields[name] for name in Batch._fields))
        if stamp["versions"] not in self._versions:
            self._versions.append(stamp["versions"])

    def _check_header(self, header: Path) -> None:
        try:
            self._check(json.loads(header.read_bytes()), header)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{header} is damaged, or is not a study's. If this is the right folder, delete "
                "that file: it is rebuilt from the batches."
            ) from None

    def _check(self, stamp: dict[str, Any], file: Path) -> None:
        if stamp["format"] > FORMAT:
            raise InputError(f"{file} has format {stamp['format']}: upgrade jaxmurphy to open it.")
        theirs, ours = stamp["identity"], self.plan.identity
        changes = [
            f"{k} is {theirs[k]} there and {ours[k]} here" for k in ours if theirs[k] != ours[k]
        ]
        probes = stamp["design_probe"], self._stamp["design_probe"]
        if not changes and not np.allclose(*probes, rtol=1e-4, atol=0):
            changes = ["the design now draws different data"]
        if changes:
            raise InputError(
                f"{self.path} holds another study's results: {'; '.join(changes)}. "
                "Use another folder."
            )
