"""Images of voxels, and a direct solve of them that shares no code with the product."""
import json

import numpy as np
import scipy.ndimage
import scipy.sparse as sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from daemons import BUILD


def porous(shape, share, seed=0, grain=1.5):
    """Labels that are 1 in `share` of the voxels: smoothed noise, cut at a level."""
    noise = np.random.default_rng(seed).standard_normal(shape, np.float32)
    scipy.ndimage.gaussian_filter(noise, grain, output=noise, mode="wrap")
    return (noise > np.quantile(noise.ravel()[::1 + noise.size // 10**7], 1 - share)).view("u1")


def labelled(labels, materials, spacing=1, **top):
    """(job, files), with a material or just its beta for each label from 0."""
    materials = {str(label): material if isinstance(material, dict) else {"beta": material}
                 for label, material in enumerate(materials)}
    return ({"grid": {"spacing": spacing},
             "voxels": {"labels": {"file": "labels.npy"}, "materials": materials}, **top},
            {"labels.npy": labels})


def with_betas(betas, spacing=1, **top):
    return ({"grid": {"spacing": spacing}, "voxels": {"beta": {"file": "beta.npy"}}, **top},
            {"beta.npy": betas})


def save(folder, job, files):
    (folder / "job.json").write_text(json.dumps(job))
    for name, array in files.items():
        np.save(folder / name, array)


def mpi_command(ranks):
    """On this machine alone, as any user, and on however few cores."""
    return ["mpirun", "-n", str(ranks), "--allow-run-as-root", "--oversubscribe", "--quiet",
            "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
            "--mca", "oob_tcp_if_include", "lo", "--mca", "mpi_yield_when_idle", "1",
            BUILD / "cfm-mpi"]


def faces(betas, spacing, periodic):
    """For each axis: the voxels below and above each face that conducts, and its conductance."""
    spacing = np.broadcast_to(spacing, betas.ndim)
    numbers = np.arange(betas.size).reshape(betas.shape)
    for axis in range(betas.ndim):
        inner = np.arange(betas.shape[axis] - (not periodic))
        below, above = (np.take(numbers, inner + step, axis, mode="wrap").ravel()
                        for step in (0, 1))
        both = (betas.flat[below] > 0) & (betas.flat[above] > 0)
        below, above = below[both], above[both]
        mean = 2 / (1 / betas.flat[below] + 1 / betas.flat[above])
        yield below, above, mean * spacing.prod() / spacing[axis] ** 2


def laplacian(size, links):
    below, above, weights = map(np.concatenate, zip(*links))
    one_way = sparse.coo_matrix((weights, (below, above)), (size, size)).tocsr()
    return sparse.csgraph.laplacian(one_way + one_way.T).tocsr()


def solve_pinned(matrix, ground, load):
    """With each part that has no ground held at 0 in its first voxel."""
    _, parts = sparse.csgraph.connected_components(matrix)
    pins = np.zeros(len(load))
    pins[np.unique(parts, return_index=True)[1]] = np.bincount(parts, ground) == 0
    return sparse.linalg.spsolve((matrix + sparse.diags(ground + pins)).tocsc(), load,
                                 permc_spec="MMD_AT_PLUS_A")


def plate_system(betas, axis, spacing=1):
    """(matrix, conductances to the plate at 0, those to the plate at 1)"""
    spacing = np.broadcast_to(spacing, betas.ndim)
    layer = np.indices(betas.shape, sparse=True)[axis]
    to_plate = 2 * betas * spacing.prod() / spacing[axis] ** 2
    return (laplacian(betas.size, faces(betas, spacing, False)),
            (to_plate * (layer == 0)).ravel(), (to_plate * (layer == layer.max())).ravel())


def between_plates(betas, axis, spacing=1):
    """(conductivity, u)"""
    lengths = np.multiply(betas.shape, spacing)
    matrix, low, high = plate_system(betas, axis, spacing)
    u = solve_pinned(matrix, low + high, high)
    return (low @ u * lengths[axis] ** 2 / lengths.prod(),
            np.where(betas > 0, u.reshape(betas.shape), np.nan))


def periodic_tensor(betas, spacing=1):
    spacing = np.broadcast_to(spacing, betas.ndim)
    links = list(faces(betas, spacing, True))
    matrix, tensor = laplacian(betas.size, links), np.zeros((betas.ndim,) * 2)
    for column, (low, high, driven) in enumerate(links):
        load = np.bincount(low, driven, betas.size) - np.bincount(high, driven, betas.size)
        ripple = solve_pinned(matrix, np.zeros(betas.size), load * spacing[column])
        for row, (below, above, weights) in enumerate(links):
            rises = ripple[above] - ripple[below] + spacing[row] * (row == column)
            tensor[row, column] = weights @ rises * spacing[row] / (betas.size * spacing.prod())
    return tensor
