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
    py::class_<Peaks>(scope, "Peaks")
        .def(py::init<>())
        .def_readonly("power", &Peaks::power)
        .def_readonly("rail", &Peaks::rail)
        .def_readonly("flats", &Peaks::flats)
        .def("process", [](Peaks& self, const Array<Sample>& in) {
            py::gil_scoped_release unlocked;
            self.process(in.data(), in.size());
        });
});

} // namespace
} // namespace vdes
