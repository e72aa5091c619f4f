#include "correlator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace vdes {
namespace {

// Two vectors of start positions at once keep the multipliers busy.
constexpr std::size_t vectors = 2, starts = vectors * lanes;

// Each lane holds another start position. The four products also give the sum for the conjugate
// weights, so a frequency and its negative cost one pass.
struct Sum {
    Floats ii[vectors] = {}, qq[vectors] = {}, iq[vectors] = {}, qi[vectors] = {};

    void add(const float* real, const float* imag, Sample weight) {
        for (std::size_t v = 0; v < vectors; ++v) {
            const Floats i = load(real + lanes * v), q = load(imag + lanes * v);
            ii[v] += i * weight.real();
            qq[v] += q * weight.imag();
            iq[v] += i * weight.imag();
            qi[v] += q * weight.real();
        }
    }
    Floats real(std::size_t v, float sign = 1) const { return ii[v] - sign * qq[v]; }
    Floats imag(std::size_t v, float sign = 1) const { return qi[v] + sign * iq[v]; }
};

} // namespace

Correlator::Correlator(const std::vector<Sample>& reference, std::size_t segment,
                       double spacing, std::size_t each_side)
    : segment_(segment) {
    double energy = 0;
    for (const Sample sample : reference)
        energy += std::norm(sample);
    if (!(energy > 0) || segment == 0)
        throw std::invalid_argument("a correlator needs a reference and a segment");
    segments_ = (reference.size() + segment - 1) / segment;
    for (const Sample sample : reference)
        matched_.push_back(std::conj(sample) / static_cast<float>(std::sqrt(energy)));
    for (std::size_t trial = 0; trial <= each_side; ++trial)
        for (std::size_t s = 0; s < segments_; ++s)
            turns_.emplace_back(std::polar(1.0, -2 * M_PI * spacing * double(trial * s * segment)));
}

std::size_t Correlator::output_size(std::size_t input_size) const {
    return input_size < matched_.size() ? 0 : input_size - matched_.size() + 1;
}

void Correlator::scan(const Sample* in, std::size_t size, float* scores, int* best) const {
    const std::size_t count = output_size(size), length = matched_.size();
    std::vector<float> i(size + starts), q(size + starts), power(size + starts);
    std::vector<float> partial(2 * starts * segments_);
    vectorised([&] {
        for (std::size_t n = 0; n < size; ++n) {
            i[n] = in[n].real();
            q[n] = in[n].imag();
            // Squared in double, where it is exact: fused or not, the result is then the same.
            power[n] = static_cast<float>(double(i[n]) * i[n] + double(q[n]) * q[n]);
        }
        for (std::size_t start = 0; start < count; start += starts) {
            Floats energy[vectors] = {};
            for (std::size_t s = 0, k = 0; s < segments_; ++s) {
                Sum sum;
                for (const std::size_t end = std::min(k + segment_, length); k < end; ++k) {
                    sum.add(&i[start + k], &q[start + k], matched_[k]);
                    for (std::size_t v = 0; v < vectors; ++v)
                        energy[v] += load(&power[start + k + lanes * v]);
                }
                for (std::size_t v = 0; v < vectors; ++v) {
                    store(&partial[2 * starts * s + lanes * v], sum.real(v));
                    store(&partial[2 * starts * s + starts + lanes * v], sum.imag(v));
                }
            }

            Floats peak[vectors] = {};
            Ints peak_at[vectors] = {};
            for (int trial = 0; trial * segments_ < turns_.size(); ++trial) {
                Sum sum;
                for (std::size_t s = 0; s < segments_; ++s)
                    sum.add(&partial[2 * starts * s], &partial[2 * starts * s + starts],
                            turns_[trial * segments_ + s]);
                for (std::size_t v = 0; v < vectors; ++v)
                    for (const int sign : {1, -1}) {
                        const Floats real = sum.real(v, sign), imag = sum.imag(v, sign);
                        const Floats strength = real * real + imag * imag;
                        peak_at[v] = strength > peak[v] ? Ints{} + sign * trial : peak_at[v];
                        peak[v] = larger(strength, peak[v]);
                    }
            }

            // Below this the squares are denormal and their ratio means nothing.
            for (std::size_t v = 0; v < vectors; ++v)
                peak[v] = energy[v] > 1e-34f ? peak[v] / energy[v] : Floats{};
            const std::size_t valid = std::min(starts, count - start);
            std::memcpy(scores + start, peak, valid * sizeof *scores);
            std::memcpy(best + start, peak_at, valid * sizeof *best);
        }
    });
}

} // namespace vdes
