"""A sweep's table on disk: netCDF that holds all of it, or a CSV summary."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from jaxgrn.formats.atomic import write_atomically
from jaxgrn.model.checks import InputError, shown, whole
from jaxgrn.runs.sweep_table import FORMAT, VARIABLES, VERSION, checked_table, summary

if TYPE_CHECKING:
    import xarray


def save_sweep(table: "xarray.Dataset", path: str | os.PathLike[str]) -> None:
    """Write a sweep in one step: all of it to `.nc` (netCDF-4), or a row for each ensemble to `.csv`."""
    table, suffix = checked_table(table), _checked_path(path).suffix.lower()
    if suffix == ".nc":
        buffer = io.BytesIO()
        encoding = {name: {"zlib": True, "fletcher32": True} for name in VARIABLES if table[name].ndim}
        table.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
        write_atomically(path, buffer.getvalue())
    elif suffix == ".csv":
        ensembles = table.expand_dims([name for name in ("sigma", "chain") if name not in table.dims])
        order = [name for name in ensembles["error"].dims if name != "chain"]
        text = summary(ensembles).to_dataframe(order).to_csv(float_format="%.6g", lineterminator="\n")
        write_atomically(path, text.encode())
    else:
        raise InputError(f"Cannot tell a format from {path}; end it in .nc, or in .csv for the summary.")


def load_sweep(path: str | os.PathLike[str]) -> "xarray.Dataset":
    """Read a sweep's `.nc` file into memory."""
    import xarray

    try:
        data = _checked_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}; give a sweep's .nc file.") from error
    try:
        table = xarray.load_dataset(io.BytesIO(data), engine="h5netcdf")
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or is not netCDF-4; give a sweep's .nc file. The sweep's command writes it "
            "again from the checkpoint."
        ) from error
    if table.attrs.get("format") != FORMAT:
        raise InputError(
            f"{path} does not hold a sweep; give a file that save_sweep or `jaxgrn sweep` wrote."
        )
    if (version := whole(f"The version of {path}", table.attrs.get("version"), 1)) > VERSION:
        raise InputError(f"{path} has version {version}, from a newer jaxgrn; upgrade to read it.")
    return checked_table(table)


def _checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is {shown(path)}; give the name of a file, such as 'sweep.nc'.")
    return Path(path)
