"""Writing .mat files as MATLAB does."""

import h5py
import numpy as np
from scipy.io import savemat


def save_v73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            inner.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, item in value.items():
                put(inner, key, item)
            return
        array = np.atleast_2d([ord(letter) for letter in value] if isinstance(value, str) else value)
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        data = array.astype("u2") if isinstance(value, str) else array
        item = group.create_dataset(name, data=data.T if data.size else np.array(data.shape, "u8"))
        item.attrs["MATLAB_class"] = np.bytes_("char" if isinstance(value, str) else "double")
        if not data.size:
            item.attrs["MATLAB_empty"] = 1

    with h5py.File(path, "w", userblock_size=512) as file:
        put(file, "#refs#", {})
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def without_trailing_ones(value):
    if isinstance(value, dict):
        return {key: without_trailing_ones(item) for key, item in value.items()}
    while np.ndim(value) > 2 and value.shape[-1] == 1:
        value = value[..., 0]
    return value


def save(path, variables, version="-v7"):
    variables = without_trailing_ones(variables)
    if version == "-v7.3":
        save_v73(path, variables)
    else:
        savemat(path, variables, do_compression=version == "-v7")
    return path


VERSIONS = ("-v6", "-v7", "-v7.3")
