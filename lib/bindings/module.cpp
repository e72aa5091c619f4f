#include "bindings/bindings.hpp"
#include "simd.hpp"

PYBIND11_MODULE(_kernels, module) {
    module.doc() = "The inner loops of gr-vdes.";
    module.def("vector_path", [] { return vdes::use_avx2 ? "avx2" : "portable"; });
    module.def("force_portable",
               [](bool portable) { vdes::use_avx2 = !portable && vdes::has_avx2(); });
    for (const auto* submodule : vdes::Submodule::all()) {
        auto scope = module.def_submodule(submodule->name);
        submodule->bind(scope);
    }
}
