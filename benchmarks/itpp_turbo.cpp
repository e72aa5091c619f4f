// IT++'s turbo decoder on M.2092's code, for ctypes.
#include <itpp/itcomm.h>

// `word` and `bits` hold `blocks` blocks. A word is laid out as lib/turbo.hpp says.
extern "C" void decode(const float* word, const int* permutation, int size, int blocks,
                       int iterations, unsigned char* bits) {
    // Feedback, Y0 and Y1, in octal.
    const itpp::ivec generators = "013 015 017";
    itpp::Turbo_Codec codec;
    codec.set_parameters(generators, generators, 4, itpp::ivec(permutation, size), iterations,
                         "LOGMAX", 0.75, false);
    codec.set_scaling_factor(1);
    itpp::vec received(5 * size + 18);
    itpp::bvec decoded;
    for (int block = 0; block < blocks; ++block, word += 6 * (size + 6), bits += size) {
        int at = 0;
        for (int clock = 0; clock < size + 6; ++clock)
            for (int stream = 0; stream < 6; ++stream)
                if (clock < size ? stream != 3 : (stream < 3) == (clock < size + 3))
                    received[at++] = word[6 * clock + stream];
        codec.decode(received, decoded);
        for (int n = 0; n < size; ++n)
            bits[n] = int(decoded[n]);
    }
}
