"""MATLAB's -v7.3 files, which are HDF5, through h5py."""

from typing import Any

from drivers.errors import DriverError
from drivers.recordings.matlab_arrays import LONGEST_TEXT, Workspace
from drivers.recordings.recording import Values


def read_hdf5(workspace: Workspace) -> None:
    try:
        import h5py
    except ImportError as error:
        raise DriverError(
            f"{workspace.path}: MATLAB 7.3 files need an extra: pip install 'lathewatch[hdf5]'"
        ) from error
    file = workspace.open_files.enter_context(h5py.File(workspace.path, "r", locking=False))

    def walk(node: Any, name: str) -> None:
        workspace.visit(name)
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            workspace.skipped.append(name)
        elif isinstance(node, h5py.Group):
            for key in node:
                # Links may lead to other files. Names with # are MATLAB's own stores.
                if isinstance(node.get(key, getlink=True), h5py.HardLink) and key[0] != "#":
                    walk(node[key], f"{name}.{key}".lstrip("."))
        elif not isinstance(node, h5py.Dataset) or node.attrs.get("MATLAB_empty") or not node.size:
            return
        elif node.external or node.is_virtual:
            workspace.skipped.append(name)
        elif h5py.check_ref_dtype(node.dtype):  # a cell array, or a field of an array of structs
            workspace.visit(name, node.size)
            holder, _, field = name.rpartition(".")
            is_field = holder and "MATLAB_class" not in node.attrs
            for number, reference in enumerate(node[()].ravel(), start=1):
                walk(
                    file[reference],
                    f"{holder}.{number}.{field}" if is_field else f"{name}.{number}",
                )
        else:
            _add_dataset(workspace, node, name)

    walk(file, "")


def _add_dataset(workspace: Workspace, node: Any, name: str) -> None:
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        if node.size <= LONGEST_TEXT:
            workspace.texts[name] = "".join(map(chr, node[()].ravel())).strip()
        return
    if node.dtype.kind in "SO":
        return
    # HDF5 shows MATLAB's axes in reverse, so of two equal sides the later is the rows.
    axes = sorted(
        (a for a, side in enumerate(node.shape) if side > 1), key=lambda a: (-node.shape[a], -a)
    )
    if len(axes) > 2 or node.dtype.kind not in "iufb":
        workspace.skipped.append(name)
        return

    def fetch(channel: int, start: int, count: int) -> Values:
        picks = dict(zip(axes, (slice(start, start + count), channel), strict=False))
        values: Values = node[tuple(picks.get(axis, 0) for axis in range(node.ndim))]
        return values.reshape(-1)

    samples, width = [*(node.shape[axis] for axis in axes), 1, 1][:2]
    workspace.add(name, samples, width, fetch)
