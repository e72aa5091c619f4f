#include "levels.hpp"
#include "bindings/bindings.hpp"

namespace vdes {
namespace {

const Submodule levels("levels", [](py::module_& scope) {
    scope.def("block_powers", [](const Array<Sample>& in, std::size_t size) {
        require(size > 0, "a block cannot be empty");
        const std::size_t count = in.size() / size;
        return filled<double>(count, [&](double* out) { block_powers(in.data(), count, size, out); });
    });
    scope.def("windowed_rows", [](const Array<Sample>& in, std::size_t hop, const Array<float>& window,
                                  std::size_t row_size) {
        require(hop > 0 && row_size >= std::size_t(window.size()), "the window does not fit a row");
        const std::size_t count = in.size() < window.size() ? 0 : (in.size() - window.size()) / hop + 1;
        return filled<Sample>(count * row_size, [&](Sample* out) {
            windowed_rows(in.data(), count, hop, window.data(), window.size(), row_size, out);
        });
    });
    scope.def("squared_magnitudes", [](const Array<Sample>& in) {
        return filled<float>(in.size(), [&](float* out) { squared_magnitudes(in.data(), in.size(), out); });
    });
    // Both are changed in place, so neither may be a converted copy.
    scope.def("accumulate", [](const Array<float>& rows, const Array<std::int64_t>& chosen,
                               py::array_t<double, py::array::c_style> total,
                               py::array_t<float, py::array::c_style> largest) {
        require(rows.ndim() == 2 && rows.shape(1) == total.size() && total.size() == largest.size(),
                "the rows do not fit the totals");
        for (const auto row : to_vector(chosen))
            accumulate(rows.data(row, 0), total.size(), total.mutable_data(), largest.mutable_data());
    }, py::arg(), py::arg(), py::arg().noconvert(), py::arg().noconvert());
    py::class_<Peaks>(scope, "Peaks")
        .def(py::init<>())
        .def_readonly("power", &Peaks::power)
        .def_readonly("rail", &Peaks::rail)
        .def_readonly("all_finite", &Peaks::all_finite)
        .def_readonly("flats", &Peaks::flats)
        .def("process", [](Peaks& self, const Array<Sample>& in) {
            py::gil_scoped_release unlocked;
            self.process(in.data(), in.size());
        });
});

} // namespace
} // namespace vdes
