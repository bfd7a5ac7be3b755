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
from jaxmurphy._utils.filesystem import make_folder, remove_file, require_writable, write_atomically
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.messages.study_messages import batch_file_damaged
from jaxmurphy.simulation.batches import Batch, fingerprint_design
from jaxmurphy.simulation.plan import Plan

FORMAT = 1
TABLES = ["rejection_rates.csv", "pvalues.csv", "size_power.csv"]


class Folder:
    """The folder in which a Monte Carlo simulation (a study) saves its results as it runs.

    Each batch file holds the p-values of some replications, which are the numbered repeats of the
    simulation. Many processes may use one folder at once.

    The header, `study.json`, and every batch file carry a *stamp*: the version of the file format,
    the settings that decide the p-values, and a fingerprint of the data that a user's own
    simulating function draws. The stamp keeps different studies' results from mixing.
    """

    def __init__(self, path: Path, plan: Plan) -> None:
        """Open or create the folder at `path`, for the results of the simulation in `plan`.

        Any results that are saved there are read. If they come from other settings, raise, and
        leave the folder untouched.
        """
        self.path, self.plan = path, plan
        is_users_design = plan.design.functional is None
        self._stamp: dict[str, Any] = {
            "format": FORMAT,
            "identity": plan.identity,
            "design_probe": fingerprint_design(plan) if is_users_design else [],
        }
        self._batches: dict[Path, Batch] = {}  # those that have been read
        self._versions: list[dict[str, str]] = []  # of the software that made them, each once
        self._damaged: set[Path] = set()  # the files that have been warned about

        header = path / "study.json"
        if header.exists():
            self._check_header(header)
        self._read_listed_batches()
        if not header.exists() and not self._batches:
            for name in TABLES:
                if (path / name).exists():
                    raise InputError(
                        f"{path} holds a {name} of unknown origin. Use another folder."
                    )
        make_folder(path / "batches")
        write_atomically(header, self._encode_header(), replace=False)
        self._check_header(header)  # another process may have come first

    def find_missing(self) -> np.ndarray:
        """Return the numbers of the simulation's repeats that no readable result file holds.

        The answer is empty if all the files are there, even where the folder's listing is stale.

        NFS may answer from a listing, or from a failed look-up, that is a minute old. Changing
        the folder makes it check both, and a file that is opened by name needs no listing.
        """
        require_writable(self.path / "batches/.trial")
        size, total = self.plan.batch_size, self.plan.config.replications
        for start in size * np.unique(self.find_unlisted() // size):
            file = self._batch_file(start, min(start + size, total) - 1)
            self._read_batch(file)
            if file not in self._batches:  # one gap settles it, and there may be thousands
                break
        return self._unread_replications()

    def find_unlisted(self) -> np.ndarray:
        """Return the numbers of the simulation's repeats that seem to have no saved result yet.

        Unlike `find_missing`, this trusts the folder's listing, which may be stale on NFS.
        """
        self._read_listed_batches()
        return self._unread_replications()

    def save_batch(self, batch: Batch) -> None:
        """Write the p-values of some repeats of the simulation to their own file, atomically.

        The file also records the settings behind them (the stamp), and the software's versions.
        """
        versions = {
            "jaxmurphy": __version__,
            **{name: version(name) for name in ("jax", "jaxlib", "numpy")},
            "python": platform.python_version(),
            "device": jax.local_devices()[0].device_kind,
        }
        stamp = self._stamp | {"versions": versions}
        content = io.BytesIO()
        np.savez_compressed(content, stamp=json.dumps(stamp), **batch._asdict())
        file = self._batch_file(batch.replications[0], batch.replications[-1])
        write_atomically(file, content.getvalue())

    def merge_batches(self) -> Batch:
        """Join the saved results into one `Batch`, with each planned repeat once and in order.

        Call this only when no repeat of the simulation is missing. `study.json` is rewritten too,
        so that it lists the software versions behind all the results.
        """
        merged = Batch(*map(np.concatenate, zip(*self._batches.values(), strict=True)))
        _, first_rows = np.unique(merged.replications, return_index=True)
        rows = first_rows[: self.plan.config.replications]
        write_atomically(self.path / "study.json", self._encode_header())
        return Batch(*(field[rows] for field in merged))

    def withdraw_tables(self) -> None:
        """Delete the folder's CSV tables of results, because they are out of date.

        They can be rebuilt from the saved p-values, which are kept.
        """
        for name in TABLES:
            remove_file(self.path / name)

    def _unread_replications(self) -> np.ndarray:
        """Return the numbers of the simulation's planned repeats that no file read so far holds."""
        done = [batch.replications for batch in self._batches.values()]
        return np.setdiff1d(np.arange(self.plan.config.replications), np.concatenate([[], *done]))

    def _batch_file(self, first: int, last: int) -> Path:
        """Return the path of the file for the simulation's repeats from `first` to `last`.

        Both ends are included. The arguments count from 0, but the file's name counts from 1.
        """
        return self.path / f"batches/{first + 1:07}-{last + 1:07}.npz"

    def _encode_header(self) -> bytes:
        """Return the bytes of `study.json`, the file that says which simulation a folder holds.

        It has the stamp by which results are matched to this simulation, all the settings, and the
        versions of the software that made the results.
        """
        settings = self.plan.config.model_dump() | self.plan.identity
        header = self._stamp | {"settings": settings, "versions": self._versions}
        return json.dumps(header, indent=2).encode()

    def _read_listed_batches(self) -> None:
        """Load each file of saved p-values that the folder lists, unless it is loaded already."""
        for file in sorted(self.path.glob("batches/*.npz")):
            if file not in self._batches:
                self._read_batch(file)

    def _read_batch(self, file: Path) -> None:
        """Load one file of saved p-values into `_batches`, if the file exists.

        Raise if it comes from a simulation with other settings. A damaged file is passed over, with
        a warning the first time.
        """
        try:
            with np.load(io.BytesIO(file.read_bytes())) as stored:
                stamp = json.loads(stored["stamp"].item())
                arrays = dict(stored)
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            if file not in self._damaged:
                self._damaged.add(file)
                warn(batch_file_damaged(str(file)))
            return
        self._check_stamp(stamp, file)
        self._batches[file] = Batch(*(arrays[name] for name in Batch._fields))
        if stamp["versions"] not in self._versions:
            self._versions.append(stamp["versions"])

    def _check_header(self, header: Path) -> None:
        """Raise if the file `study.json` is damaged, or describes a different simulation."""
        try:
            self._check_stamp(json.loads(header.read_bytes()), header)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{header} is damaged, or is not a study's. If this is the right folder, delete "
                "that file: it is rebuilt from the batches."
            ) from None

    def _check_stamp(self, stamp: dict[str, Any], file: Path) -> None:
        """Raise if a saved file does not belong to the simulation that is being run.

        `stamp` is the record in `file` of how it was made. It is refused if its file format is
        newer, if a setting that decides the p-values differs, or if the user's simulating function
        now draws different data.
        """
        if stamp["format"] > FORMAT:
            raise InputError(f"{file} has format {stamp['format']}: upgrade jaxmurphy to open it.")
        changes = []
        for setting, planned in self.plan.identity.items():
            stored = stamp["identity"][setting]
            if stored != planned:
                changes.append(f"{setting} is {stored} there and {planned} here")
        stored_fingerprint, fingerprint = stamp["design_probe"], self._stamp["design_probe"]
        if not changes and not np.allclose(stored_fingerprint, fingerprint, rtol=1e-4, atol=0):
            changes = ["the design now draws different data"]
        if changes:
            raise InputError(
                f"{self.path} holds another study's results: {'; '.join(changes)}. "
                "Use another folder."
            )
