"""GeoTIFF and SRTM files, plain or zipped, through rasterio.

GDAL is told the format, and is given only files on this machine: another format could name files or addresses to read.
"""

import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from narrows.errors import InputError, missing_extra, printable, quoted
from narrows.geo.sampling import Raster
from narrows.model.shapes import refuse_linked_crs

_ENDINGS = (".tif", ".tiff", ".hgt")
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_raster(given: Any) -> bool:
    """Whether it is a dataset, a raster's path, or a list that starts with one."""
    if isinstance(given, (list, tuple)):
        return bool(given) and is_raster(given[0])
    if not isinstance(given, (str, os.PathLike)):
        return _is_dataset(given)
    path = Path(given).expanduser()
    return (
        path.name.lower().removesuffix(".gz").endswith(_ENDINGS) or _start(path) in _TIFF_STARTS or bool(_members(path))
    )


def _is_dataset(given: object) -> bool:
    return all(hasattr(given, name) for name in ("read", "transform", "crs", "scales"))


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {printable(str(path))}: {getattr(error, 'strerror', None) or error}.") from None


def _members(path: Path) -> list[str]:
    """The rasters in a zip archive; none if it is no such thing."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []
    return [name for name in names if name.lower().endswith(_ENDINGS) and not Path(name).name.startswith(".")]


@contextmanager
def opened(given: Any) -> Iterator[list[Raster]]:
    """From one, or a list. A dataset that was open stays open."""
    try:
        import pyproj  # noqa: F401
        import rasterio
    except ImportError:
        raise missing_extra("A raster", "terrain") from None
    rasters = []
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env())
        for each in given if isinstance(given, (list, tuple)) and given else [given]:
            if _is_dataset(each) and not getattr(each, "closed", False):
                rasters.append(Raster(each, printable(str(each.name))))
                continue
            for name, address in _addresses(each):
                dataset = stack.enter_context(_dataset(name, address))
                refuse_linked_crs(name, dataset.crs.to_wkt() if dataset.crs else "")
                rasters.append(Raster(dataset, name))
        yield rasters


def _addresses(given: object) -> list[tuple[str, str]]:
    """For each raster in a file, what messages and what GDAL call it."""
    if not isinstance(given, (str, os.PathLike)):
        kind = "a closed dataset" if _is_dataset(given) else quoted(given)
        raise InputError(f"A raster must be a file's path or an open rasterio dataset, or a list of them; not {kind}.")
    name, start, path = (
        printable(os.fsdecode(given)),
        _start(Path(given).expanduser()),
        Path(given).expanduser().absolute(),
    )
    if start.startswith(b"PK") and not name.lower().endswith(".hgt"):
        if not (members := _members(path)):
            raise InputError(f"{name} is damaged, or holds no .tif or .hgt file.")
        return [(f"{name}/{printable(member)}", f"/vsizip/{{{path}}}/{member}") for member in members]
    return [(name, f"/vsigzip/{path}" if name.lower().endswith(".gz") else str(path))]


def _dataset(name: str, address: str) -> Any:
    import rasterio

    is_srtm = address.lower().removesuffix(".gz").endswith(".hgt")
    if is_srtm and not re.match(r"(?i)[NS][0-9]{2}[EW][0-9]{3}", Path(address).name):
        raise InputError(f"{name}: an SRTM tile's name says where it lies, so it must start like N42E001.hgt.")
    try:
        with warnings.catch_warnings(action="ignore"):  # One without a place gets an error of its own.
            return rasterio.open(address, driver="SRTMHGT" if is_srtm else "GTiff")
    except (OSError, ValueError, rasterio.errors.RasterioError):
        kind = "an SRTM tile of a usual size" if is_srtm else "a GeoTIFF"
        raise InputError(f"{name} is damaged, or is not {kind}. Rasters are read as GeoTIFF or SRTM .hgt.") from None
