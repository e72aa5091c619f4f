// Vector types, and the run-time choice between the AVX2 and the portable build of a loop.
#pragma once

#include <atomic>
#include <complex>
#include <cstring>

namespace vdes {

using Sample = std::complex<float>;

// The compiler maps these to AVX2, SSE2 or NEON registers, so each loop is written once.
using Floats = float __attribute__((vector_size(32)));
using Ints = int __attribute__((vector_size(32)));
constexpr int lanes = 8;

template <class Vector = Floats>
inline Vector load(const void* from) {
    Vector value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

template <class Vector>
inline void store(void* to, const Vector& value) {
    std::memcpy(to, &value, sizeof value);
}

inline bool has_avx2() {
#if defined(__x86_64__)
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

inline std::atomic<bool> use_avx2{has_avx2()};

#if defined(__x86_64__)
template <class Loop>
__attribute__((target("avx2,fma"), flatten)) auto run_avx2(Loop& loop) {
    return loop();
}
#endif

// Runs `loop`, and all that it calls in the same source file, with the best instructions at hand.
template <class Loop>
auto vectorised(Loop&& loop) {
#if defined(__x86_64__)
    if (use_avx2.load(std::memory_order_relaxed))
        return run_avx2(loop);
#endif
    return loop();
}

} // namespace vdes
