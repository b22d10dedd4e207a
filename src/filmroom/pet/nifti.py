"""NIfTI files. Their space is RAS; DICOM's, and so Filmroom's, is LPS."""

import gzip
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from filmroom.errors import FilmroomError, LimitError
from filmroom.limits import DEFAULT_LIMITS, MIB
from filmroom.saving import whole_file

if TYPE_CHECKING:
    from filmroom.pet.analysis.statistics import Voxels

# Its own inverse.
_LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
_MILLIMETRES = {1: 1000.0, 3: 0.001}  # by the code of the unit: metres and microns
_MOST_ALONG_AN_AXIS = 32767


class NiftiError(FilmroomError):
    """A NIfTI file cannot be read or written."""


def stem_of(path: Path) -> str:
    """The name without `.nii` or `.nii.gz`, one of which it must have."""
    for ending in (".nii.gz", ".nii"):
        if path.name.lower().endswith(ending):
            return path.name[: -len(ending)]
    raise NiftiError(f"{path}: a NIfTI file's name ends in .nii or .nii.gz.")


def read_nifti(path: Path) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """A 3D image as (slice, row, column), and its affine from (column, row, slice) to LPS."""
    import nibabel
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    try:
        path.open("rb").close()
    except OSError as error:
        raise NiftiError(f"{path} cannot be read: {error.strerror}.") from error
    try:
        image = nibabel.load(path, mmap=False)
        if not isinstance(image, nibabel.Nifti1Pair):
            raise NiftiError(f"{path} is not a NIfTI file, so left and right are not certain.")
        header = image.header
        if not (header["sform_code"] or header["qform_code"]):
            raise NiftiError(f"{path} has no sform or qform, so its position is unknown.")
        if (count := math.prod(image.shape[3:])) != 1:
            raise NiftiError(f"{path} holds {count} volumes, and a mask is one.")
        if math.prod(image.shape) * int(header["bitpix"]) // 8 > DEFAULT_LIMITS.max_inflated_bytes:
            most = DEFAULT_LIMITS.max_inflated_bytes // MIB
            raise LimitError(f"{path} holds more than {most:,} MiB.")
        array = np.asarray(image.dataobj).reshape((*image.shape, 1, 1)[:3])
    except (ImageFileError, HeaderDataError, OSError, EOFError, ValueError, zlib.error) as error:
        raise NiftiError(f"{path} is not a whole NIfTI file (.nii or .nii.gz).") from error
    affine = _LPS_TO_RAS @ image.affine
    affine[:3] *= _MILLIMETRES.get(int(header["xyzt_units"]) & 7, 1.0)
    return array.T, affine


def write_nifti(volume: "Voxels", path: str | PathLike[str]) -> None:
    """Writes the values as 32-bit floats, in 4D if there are several frames. `.gz` compresses."""
    import nibabel

    path = Path(path)
    stem_of(path)
    frames = volume.values.reshape(-1, *volume.values.shape[-3:])
    values, affine = _laid_out(frames if len(frames) > 1 else frames[0], volume.affine)
    if max(values.shape) > _MOST_ALONG_AN_AXIS:
        raise NiftiError(f"NIfTI holds at most {_MOST_ALONG_AN_AXIS:,} voxels along an axis.")
    header: Any = nibabel.Nifti1Header(endianness="<")  # type: ignore[no-untyped-call]
    header.set_data_dtype(np.float32)
    header.set_data_shape(values.shape[::-1])
    # A qform cannot hold the shear of a tilted gantry. Then only the sform may be used.
    axes = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    header.set_qform(affine, "scanner" if np.allclose(axes.T @ axes, np.eye(3), 0, 1e-3) else 0)
    header.set_sform(affine, "scanner")
    header.set_xyzt_units("mm", "sec")
    header["pixdim"][4] = 0  # frames differ in length: their times are in the sidecar
    header.set_slope_inter(1, 0)
    header["descrip"] = f"Filmroom; {volume.unit}".encode("ascii", "replace")
    with (
        _writing(path) as file,
        gzip.GzipFile("", "wb", 1, file, 0)
        if path.suffix.lower() == ".gz"
        else nullcontext(file) as stream,
    ):
        header.write_to(stream)
        for index in np.ndindex(values.shape[:-2]):
            stream.write(values[index].astype("<f4").tobytes())


def _laid_out(
    values: NDArray[np.float32], affine: NDArray[np.float64]
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """Rows upwards and slices along the normal, as in dcm2niix: some tools ignore the affine."""
    flips = [1] if np.linalg.det(affine[:3, :3]) > 0 else [1, 2]
    affine = _LPS_TO_RAS @ affine
    for axis in flips:
        affine[:, 3] += affine[:, axis] * (values.shape[-1 - axis] - 1)
        affine[:, axis] *= -1
        values = np.flip(values, -1 - axis)
    return values, affine


@contextmanager
def _writing(path: Path) -> Iterator[BinaryIO]:
    try:
        with whole_file(path) as file:
            yield file
    except OSError as error:
        raise NiftiError(f"{path} cannot be written: {error.strerror}.") from error
