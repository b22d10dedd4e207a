"""Bare volumes, and their geometry by brute force."""

from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation


def placed(spacing=(4, 4, 4), origin=(0, 0, 0), turn=(0, 0, 0)):
    """An affine from (column, row, slice) to LPS."""
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_euler("xyz", turn, degrees=True).as_matrix() * spacing
    affine[:3, 3] = origin
    return affine


def bare(values, affine=None):
    affine = placed() if affine is None else affine
    return SimpleNamespace(values=np.asarray(values, np.float32), affine=affine, unit="Bq/ml")


def centres(volume):
    """Each voxel's position, indexed as the values are."""
    k, j, i = np.indices(volume.values.shape[-3:])
    return (np.stack([i, j, k, np.ones_like(i)], axis=-1) @ volume.affine.T)[..., :3]


OBLIQUE = placed((3, 4, 5), (-30, 12, -400), (20, -10, 35))
