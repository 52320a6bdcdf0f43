"""Writing .mat files as MATLAB does."""

import h5py
import numpy as np
from scipy.io import savemat


def characters(lines):
    width = max(map(len, lines))
    return np.array([[ord(letter) for letter in line.ljust(width)] for line in lines], "u2")


def save_v73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            inner.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, item in value.items():
                put(inner, key, item)
            return
        if getattr(value, "dtype", None) == np.dtype(object):
            store = group.file["#refs#"]
            references = []
            for cell in value:
                put(store, key := str(len(store)), cell)
                references.append(store[key].ref)
            item = group.create_dataset(name, data=np.array([references], h5py.ref_dtype))
            item.attrs["MATLAB_class"] = np.bytes_("cell")
            return
        is_text = np.asarray(value).dtype.kind == "U"
        array = characters(np.atleast_1d(value)) if is_text else np.atleast_2d(value)
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        kind = "char" if is_text else "logical" if array.dtype == bool else "double"
        array = array.astype("u1") if kind == "logical" else array
        item = group.create_dataset(name, data=array.T if array.size else np.array(array.shape, "u8"))
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        if not array.size:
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
