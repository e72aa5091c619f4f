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
    // Symbols to each step of the loop; its memory, and the smoothing on each side, in such steps.
    std::size_t step, memory, reach;
};
constexpr Attempt attempts[] = {{8, 32, 6}, {2, 14, 5}, {1, 10, 3}};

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

// Takes off the turn of 90° a bit, from a whole number of fours.
void turn_back(std::vector<Sample>& symbols) {
    for (Sample* at = symbols.data(); at < symbols.data() + symbols.size(); at += 4) {
        const Floats x = load(at);
        store(at, __builtin_shufflevector(x, x, 0, 1, 3, 2, 4, 5, 7, 6) *
                      Floats{1, 1, 1, -1, -1, -1, -1, 1});
    }
}

inline float sign(float x) {
    return std::copysign(1.0f, x);
}

struct Fit {
    float strength = 0;
    Sample halves[2];
};

// Against the known symbols, at the best of three carriers.
Fit fit(const Sample* turned, const Known& symbols) {
    Sample sums[4];
    for (std::size_t k = 0; k < known_bits; k += quarter) {
        const Floats signs = load(&symbols[k]);
        const Floats sum =
            load(turned + k) * __builtin_shufflevector(signs, signs, 0, 0, 1, 1, 2, 2, 3, 3) +
            load(turned + k + 4) * __builtin_shufflevector(signs, signs, 4, 4, 5, 5, 6, 6, 7, 7);
        sums[k / quarter] = {(sum[0] + sum[4]) + (sum[2] + sum[6]),
                             (sum[1] + sum[5]) + (sum[3] + sum[7])};
    }
    Fit best{0, {sums[0] + sums[1], sums[2] + sums[3]}};
    for (const Sample step : {Sample{1, 0}, Sample{0.88f, 0.475f}, Sample{0.88f, -0.475f}})
        best.strength =
            std::max(best.strength,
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
    const auto flip = [&](std::size_t rank) {
        bits[doubts[rank]] ^= 1, bits[doubts[rank] + 2] ^= 1;
    };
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

// Soft symbols of unit size: a causal loop makes the decisions, a `step` at a time, and then the
// phase is smoothed over `reach` steps on each side.
std::vector<float> AisDetector::track(const std::vector<Sample>& symbols, const float* known,
                                      Loop carrier, std::size_t step, std::size_t reach,
                                      AisBurst& burst) const {
    const std::size_t steps = symbols.size() / step, count = steps * step;
    std::vector<Sample> sums(steps), totals(steps + 1);
    std::vector<float> decided(count + 3), soft(count);
    float* const b = &decided[1];
    const float scale = 1 / burst.gain;
    for (std::size_t n = 0; n < steps; ++n, carrier.advance()) {
        const Sample turn = carrier.phasor();
        const std::size_t first = n * step, last = first + step - 1;
        for (std::size_t k = first; k <= last + 1 && k < count; ++k)
            b[k] = k < known_bits ? known[k] : sign(along(symbols[k], turn));
        float real = 0, imag = 0;
        for (std::size_t k = first; k <= last; ++k)
            real += symbols[k].real() * b[k], imag += symbols[k].imag() * b[k];
        // The neighbours' quadrature parts cancel, but for those at the step's two ends.
        const float ends = near_ * (b[last] * b[last + 1] - b[first] * decided[first]);
        sums[n] = (Sample{real, imag} * scale - Sample{0, ends} * turn) / float(step);
        if (first >= known_bits)
            carrier.correct(Tracker::limited(std::imag(sums[n] * std::conj(turn))));
        if (step == attempts[0].step && first <= settled_bits)
            burst.frequency = carrier.rate / double(step);
    }
    const Sample advance(std::polar(1.0, burst.frequency * double(step)));
    Sample steady = 1;
    // A stronger burst that follows must not set this one's phase.
    for (std::size_t n = 0; n < steps; ++n, steady *= advance)
        totals[n + 1] =
            totals[n] + sums[n] * std::conj(steady) / std::max(1.0f, 0.25f * std::norm(sums[n]));
    steady = 1;
    for (std::size_t n = 0; n < steps; ++n, steady *= advance) {
        const Sample around =
            totals[std::min(n + reach + 1, steps)] - totals[n - std::min(n, reach)];
        const Sample turn = around * steady * (scale / (std::sqrt(std::norm(around)) + 1e-30f));
        for (std::size_t k = n * step; k < (n + 1) * step; ++k)
            soft[k] =
                k < known_bits ? known[k] : along(symbols[k], turn) + far_ * (b[k - 2] + b[k + 2]);
    }
    return soft;
}

AisBurst AisDetector::detect(const Sample* in, std::size_t size, std::size_t search) const {
    AisBurst burst;
    if (size < search + 4 * known_bits + matched_.taps())
        return burst;
    const auto sampled = [&](double first, std::size_t count) {
        std::vector<Sample> out(count / 4 * 4);
        const auto whole = static_cast<std::size_t>(first);
        matched_.strided(in + whole, 2, first - double(whole), out.size(), out.data());
        turn_back(out);
        return out;
    };
    vectorised([&] {
        const std::vector<Sample> heads[] = {sampled(0, search / 2 + known_bits + 4),
                                             sampled(1, search / 2 + known_bits + 4)};
        const Known* symbols_sent = known;
        float strongest = 0;
        for (std::size_t at = 1; at < search; ++at)
            for (const auto& candidate : known)
                if (const float strength = fit(&heads[at % 2][at / 2], candidate).strength;
                    strength > strongest)
                    strongest = strength, symbols_sent = &candidate, burst.position = double(at);
        if (!(strongest > 0))
            return;
        const auto strength_at = [&](double shift) {
            return fit(sampled(burst.position + shift, known_bits).data(), *symbols_sent).strength;
        };
        const float before = strength_at(-0.5), after = strength_at(0.5);
        const float bend = std::max(2 * strongest - before - after, 0.01f * strongest);
        burst.position += std::clamp(0.25f * (after - before) / bend, -0.6f, 0.6f);

        auto symbols =
            sampled(burst.position, (size - matched_.taps() - std::size_t(burst.position)) / 2);
        const Fit found = fit(symbols.data(), *symbols_sent);
        const double turn =
            std::arg(found.halves[1] * std::conj(found.halves[0])) / (known_bits / 2);
        Sample sum = 0;
        float energy = 0, weight = 0;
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
            const double step = double(attempt.step), memory = double(attempt.memory);
            const Loop carrier{std::arg(sum) + turn * (step - 1) / 2, turn * step,
                               std::min(known_bits / step, memory), memory};
            const auto soft =
                track(symbols, symbols_sent->data(), carrier, attempt.step, attempt.reach, burst);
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
