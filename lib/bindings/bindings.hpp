// What the binding files share. Each of them defines one submodule of vdes._kernels.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <utility>
#include <vector>

namespace vdes {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
    return {array.data(), array.data() + array.size()};
}

// A new array, which `fill` writes with the GIL released.
template <class T, class Fill>
Array<T> filled(std::size_t size, Fill&& fill) {
    Array<T> array(size);
    T* const data = array.mutable_data();
    {
        py::gil_scoped_release unlocked;
        fill(data);
    }
    return array;
}

inline void require(bool condition, const char* message) {
    if (!condition)
        throw py::value_error(message);
}

// A static instance adds a submodule when the extension is imported.
struct Submodule {
    const char* name;
    void (*bind)(py::module_&);

    Submodule(const char* name, void (*bind)(py::module_&)) : name(name), bind(bind) {
        all().push_back(this);
    }

    static std::vector<const Submodule*>& all() {
        static std::vector<const Submodule*> submodules;
        return submodules;
    }
};

} // namespace vdes
