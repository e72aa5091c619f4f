// As many multiply-adds as the processor can do, for ctypes.
#include "../lib/simd.hpp"

// Does `rounds` times 96 of them.
extern "C" float multiply_add(long rounds, float factor) {
    return vdes::vectorised([&] {
        vdes::Floats sums[12];
        for (int n = 0; n < 12; ++n)
            sums[n] = vdes::Floats{} + float(n);
        for (long round = 0; round < rounds; ++round)
            for (auto& sum : sums)
                sum = sum * factor + factor;
        for (int n = 1; n < 12; ++n)
            sums[0] += sums[n];
        return sums[0][0] + sums[0][7];
    });
}
