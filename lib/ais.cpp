#include "ais.hpp"

#include <array>

namespace vdes {
namespace {

constexpr std::size_t known_bits = 32, quarter = known_bits / 4;
// Even the shortest message lasts until the loop has found the frequency.
constexpr std::size_t settled_bits = 128;
constexpr std::size_t single_flips = 10, paired_flips = 6, shortest_listed_bytes = 9;
// Of the known bits' energy; of a symbol that may be flipped; and mean² / variance of a frame's
// symbols, which is 1.75 for noise and 6 at Eb/N0 = 5 dB.
constexpr float least_match = 0.3f, weak = 0.7f, least_clarity = 3.5f;
constexpr std::uint16_t good_residue = 0xF0B8;

// A clean burst is best served by a long memory; one whose modulation index is off, by a short.
struct Attempt {
    double memory;
    std::size_t reach;
};
constexpr Attempt attempts[] = {{256, 48}, {28, 10}, {10, 3}};

// Training sequence and flag as symbols, from either starting level of NRZI.
using Known = std::array<float, known_bits>;
Known known_symbols(int polarity) {
    Known symbols;
    for (std::size_t k = 0; k < known_bits; ++k) {
        const bool one = k < 24 ? k % 2 : k != 24 && k != 31;
        const float before = k >= 2 ? symbols[k - 2] : k == 0 ? float(polarity) : 1.0f;
        symbols[k] = one ? before : -before;
    }
    return symbols;
}
const Known known[2] = {known_symbols(1), known_symbols(-1)};

inline Sample turned_back(Sample x, std::size_t k) {
    const Sample turns[4] = {{1, 0}, {0, -1}, {-1, 0}, {0, 1}};
    return x * turns[k % 4];
}

inline float sign(float x) { return std::copysign(1.0f, x); }

struct Fit {
    float strength = 0;
    Sample halves[2];
};

// Against the known symbols, at the best of three carriers.
Fit fit(const Sample* filtered, std::size_t stride, const Known& symbols) {
    Sample sums[4] = {};
    for (std::size_t k = 0; k < known_bits; ++k)
        sums[k / quarter] += turned_back(filtered[k * stride], k) * symbols[k];
    Fit best{0, {sums[0] + sums[1], sums[2] + sums[3]}};
    for (const Sample step : {Sample{1, 0}, Sample{0.88f, 0.475f}, Sample{0.88f, -0.475f}})
        best.strength = std::max(best.strength,
                                 std::norm(((sums[3] * step + sums[2]) * step + sums[1]) * step + sums[0]));
    return best;
}

// Where the burst ends: past it, symbols are weaker than they are strong.
std::size_t signal_end(const std::vector<float>& soft) {
    std::size_t end = known_bits;
    float total = 0, best = 0;
    for (std::size_t k = known_bits; k < soft.size(); ++k)
        if ((total += std::abs(soft[k]) - 0.6f) > best)
            best = total, end = k + 1;
    return end;
}

bool is_clear(const std::vector<float>& soft, std::size_t end) {
    float sum = 0, squares = 0;
    for (std::size_t k = known_bits; k < end; ++k)
        sum += std::abs(soft[k]), squares += soft[k] * soft[k];
    const float count = float(end - known_bits), mean = sum / count;
    return mean > 0.4f && mean * mean > least_clarity * (squares / count - mean * mean);
}

std::optional<HdlcFrame> list_decode(const std::vector<float>& soft, std::size_t end) {
    std::vector<std::uint8_t> bits(soft.size() + 2);
    for (std::size_t k = known_bits; k < soft.size(); ++k)
        bits[k] = (soft[k] < 0) == (soft[k - 2] < 0);
    const auto checked = [&](std::size_t shortest) {
        auto frame = deframe(&bits[known_bits], soft.size() - known_bits);
        const bool good =
            frame && frame->bytes.size() >= shortest && is_clear(soft, known_bits + frame->end);
        return good ? frame : std::nullopt;
    };
    if (auto frame = checked(1))
        return frame;

    std::vector<std::size_t> doubts;
    for (std::size_t k = known_bits; k < end; ++k)
        if (std::abs(soft[k]) < weak)
            doubts.push_back(k);
    std::sort(doubts.begin(), doubts.end(),
              [&](auto a, auto b) { return std::abs(soft[a]) < std::abs(soft[b]); });
    const auto flip = [&](std::size_t rank) { bits[doubts[rank]] ^= 1, bits[doubts[rank] + 2] ^= 1; };
    for (std::size_t a = 0; a < std::min(doubts.size(), single_flips); ++a) {
        flip(a);
        if (auto frame = checked(shortest_listed_bytes))
            return frame;
        for (std::size_t b = 0; b < a && a < paired_flips; ++b) {
            flip(b);
            if (auto frame = checked(shortest_listed_bytes))
                return frame;
            flip(b);
        }
        flip(a);
    }
    return std::nullopt;
}

} // namespace

std::optional<HdlcFrame> deframe(const std::uint8_t* bits, std::size_t count) {
    HdlcFrame frame;
    unsigned ones = 0, byte = 0, filled = 0;
    for (std::size_t k = 0; k < count; ++k) {
        const unsigned bit = bits[k] & 1;
        if (ones == 5 && bit) {
            // By now a flag's zero and first five ones have been taken for data.
            if (k + 1 == count || bits[k + 1] & 1 || filled != 6 || frame.bytes.size() < 3)
                break;
            std::uint16_t crc = 0xFFFF;
            for (const auto each : frame.bytes) {
                crc ^= each;
                for (int shift = 0; shift < 8; ++shift)
                    crc = crc >> 1 ^ (crc & 1) * 0x8408;
            }
            if (crc != good_residue)
                break;
            frame.bytes.resize(frame.bytes.size() - 2);
            frame.end = k + 2;
            return frame;
        }
        if (ones != 5) {
            byte |= bit << filled;
            if (++filled == 8)
                frame.bytes.push_back(byte), byte = filled = 0;
        }
        ones = (ones + 1) * bit;
    }
    return std::nullopt;
}

AisDetector::AisDetector(const TapBank& matched, float near, float far)
    : matched_(matched), near_(near), far_(far) {
    matched.require_delays();
}

// Soft symbols of unit size: a causal loop makes the decisions, and then the phase is smoothed
// over `reach` of them on each side.
std::vector<float> AisDetector::track(const std::vector<Sample>& symbols, const float* known,
                                      Loop carrier, std::size_t reach, AisBurst& burst) const {
    const std::size_t count = symbols.size();
    std::vector<Sample> turns(count), totals(count + 1);
    std::vector<float> decided(count + 2), soft(count);
    float* const b = &decided[1];
    // Symbol k with its neighbours' quadrature part taken off, and its own sign.
    const auto bare = [&](std::size_t k) {
        return (symbols[k] * turns[k] - Sample{0, near_ * burst.gain * (b[k + 1] - *(b + k - 1))}) * b[k];
    };
    for (std::size_t k = 0; k < count; ++k, carrier.advance()) {
        turns[k] = std::conj(carrier.phasor());
        b[k] = k < known_bits ? known[k] : sign(std::real(symbols[k] * turns[k]));
        if (k >= known_bits)
            carrier.correct(Tracker::limited(bare(k - 1).imag() / burst.gain));
        if (k <= settled_bits && carrier.memory > settled_bits)
            burst.frequency = carrier.rate;
    }
    const std::complex<double> step = std::polar(1.0, -burst.frequency);
    std::complex<double> steady = 1;
    for (std::size_t k = 0; k < count; ++k, steady *= step) {
        const Sample term = bare(k) / burst.gain * std::conj(turns[k]) * Sample(steady);
        // A stronger burst that follows must not set this one's phase.
        totals[k + 1] = totals[k] + term / std::max(1.0f, 0.25f * std::norm(term));
        turns[k] = Sample(steady);
    }
    for (std::size_t k = 0; k < count; ++k) {
        const Sample around = totals[std::min(k + reach + 1, count)] - totals[k - std::min(k, reach)];
        soft[k] = std::real(symbols[k] * turns[k] * std::conj(around)) /
                  (std::sqrt(std::norm(around)) * burst.gain + 1e-30f);
    }
    for (std::size_t k = known_bits; k < count; ++k)
        soft[k] += far_ * (b[k - 2] + (k + 2 < count ? b[k + 2] : 0));
    std::copy_n(known, known_bits, soft.begin());
    return soft;
}

AisBurst AisDetector::detect(const Sample* in, std::size_t size, std::size_t search) const {
    AisBurst burst;
    if (size < search + 4 * known_bits + matched_.taps())
        return burst;
    const Stretch input{in, size, 0};
    const auto sampled = [&](double first, double step, std::size_t count) {
        std::vector<Sample> out(count);
        for (std::size_t k = 0; k < count; ++k)
            out[k] = input.filtered(matched_, first + step * double(k));
        return out;
    };
    vectorised([&] {
        const auto head = sampled(0, 1, search + 2 * known_bits);
        const Known* symbols_sent = known;
        float strongest = 0;
        for (std::size_t at = 1; at < search; ++at)
            for (const auto& candidate : known)
                if (const float strength = fit(&head[at], 2, candidate).strength; strength > strongest)
                    strongest = strength, symbols_sent = &candidate, burst.position = double(at);
        if (!(strongest > 0))
            return;
        const auto strength_at = [&](double shift) {
            return fit(sampled(burst.position + shift, 2, known_bits).data(), 1, *symbols_sent).strength;
        };
        const float before = strength_at(-0.5), after = strength_at(0.5);
        const float bend = std::max(2 * strongest - before - after, 0.01f * strongest);
        burst.position += std::clamp(0.25f * (after - before) / bend, -0.6f, 0.6f);

        auto symbols = sampled(burst.position, 2, (size - matched_.taps() - std::size_t(burst.position)) / 2);
        const Fit found = fit(symbols.data(), 1, *symbols_sent);
        const double turn = std::arg(found.halves[1] * std::conj(found.halves[0])) / (known_bits / 2);
        Sample sum = 0;
        float energy = 0, weight = 0;
        for (std::size_t k = 0; k < symbols.size(); ++k)
            symbols[k] = turned_back(symbols[k], k);
        for (std::size_t k = 2; k < known_bits - 2; ++k) {
            const float* const b = symbols_sent->data() + k;
            const Sample expected{b[0] - far_ * (b[2] + b[-2]), near_ * (b[1] - b[-1])};
            sum += symbols[k] * std::conj(expected) * std::polar(1.0f, float(-turn * double(k)));
            energy += std::norm(symbols[k]);
            weight += std::norm(expected);
        }
        if (!(std::norm(sum) > least_match * energy * weight))
            return;
        burst.gain = std::abs(sum) / weight;

        for (const Attempt attempt : attempts) {
            const Loop carrier{std::arg(sum), turn, std::min<double>(known_bits, attempt.memory), attempt.memory};
            const auto soft = track(symbols, symbols_sent->data(), carrier, attempt.reach, burst);
            const std::size_t end = signal_end(soft);
            burst.continues |= end + 4 > soft.size() && is_clear(soft, end);
            if ((burst.frame = list_decode(soft, end))) {
                const auto first = soft.begin() + known_bits, last = first + burst.frame->end;
                float mean = 0, square = 0;
                std::for_each(first, last, [&](float x) { mean += std::abs(x), square += x * x; });
                mean /= float(last - first), square /= float(last - first);
                burst.noise = 2 * (square - mean * mean) * burst.gain * burst.gain;
                burst.gain *= mean;
                break;
            }
        }
        burst.frequency /= 4 * M_PI;
    });
    return burst;
}

} // namespace vdes
