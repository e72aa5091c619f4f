#include "correlator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace vdes {
namespace {

// Each lane holds another start position.
struct Sum {
    Floats ii = {}, qq = {}, iq = {}, qi = {};

    void add(Floats i, Floats q, Sample weight) {
        ii += i * weight.real();
        qq += q * weight.imag();
        iq += i * weight.imag();
        qi += q * weight.real();
    }
    Floats real() const { return ii - qq; }
    Floats imag() const { return iq + qi; }
};

} // namespace

Correlator::Correlator(const std::vector<Sample>& reference, std::size_t segment,
                       const std::vector<double>& frequencies)
    : segment_(segment) {
    double energy = 0;
    for (const Sample sample : reference)
        energy += std::norm(sample);
    if (!(energy > 0) || segment == 0 || frequencies.empty())
        throw std::invalid_argument("a correlator needs a reference, a segment and a frequency");
    segments_ = (reference.size() + segment - 1) / segment;
    for (const Sample sample : reference)
        matched_.push_back(std::conj(sample) / static_cast<float>(std::sqrt(energy)));
    for (const double frequency : frequencies)
        for (std::size_t s = 0; s < segments_; ++s)
            turns_.emplace_back(std::polar(1.0, -2 * M_PI * frequency * double(s * segment)));
}

std::size_t Correlator::output_size(std::size_t input_size) const {
    return input_size < matched_.size() ? 0 : input_size - matched_.size() + 1;
}

void Correlator::scan(const Sample* in, std::size_t size, float* scores, int* best) const {
    const std::size_t count = output_size(size), length = matched_.size();
    std::vector<float> i(size + lanes), q(size + lanes), power(size + lanes);
    std::vector<float> partial(2 * lanes * segments_);
    vectorised([&] {
        for (std::size_t n = 0; n < size; ++n) {
            i[n] = in[n].real();
            q[n] = in[n].imag();
            // Squared in double, where it is exact: fused or not, the result is then the same.
            power[n] = static_cast<float>(double(i[n]) * i[n] + double(q[n]) * q[n]);
        }
        for (std::size_t start = 0; start < count; start += lanes) {
            Floats energy = {};
            for (std::size_t s = 0, k = 0; s < segments_; ++s) {
                Sum sum;
                Floats segment_energy = {};
                for (const std::size_t end = std::min(k + segment_, length); k < end; ++k) {
                    sum.add(load(&i[start + k]), load(&q[start + k]), matched_[k]);
                    segment_energy += load(&power[start + k]);
                }
                energy += segment_energy;
                store(&partial[2 * lanes * s], sum.real());
                store(&partial[2 * lanes * s + lanes], sum.imag());
            }

            Floats peak = {};
            Ints peak_at = {}, trial = {};
            for (std::size_t first = 0; first < turns_.size(); first += segments_, trial += 1) {
                Sum sum;
                for (std::size_t s = 0; s < segments_; ++s)
                    sum.add(load(&partial[2 * lanes * s]), load(&partial[2 * lanes * s + lanes]),
                            turns_[first + s]);
                const Floats strength = sum.real() * sum.real() + sum.imag() * sum.imag();
                peak_at = strength > peak ? trial : peak_at;
                peak = strength > peak ? strength : peak;
            }

            // Below this the squares are denormal and their ratio means nothing.
            const Floats score = energy > 1e-34f ? peak / energy : Floats{};
            for (std::size_t lane = 0; lane < lanes && start + lane < count; ++lane) {
                scores[start + lane] = score[lane];
                best[start + lane] = peak_at[lane];
            }
        }
    });
}

} // namespace vdes
